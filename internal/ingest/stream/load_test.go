package stream

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/stream/admission"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// logLines makes a log record of each line. It refuses one that starts with "!", and makes much of one that starts with "*".
type logLines struct {
	events, copied int
}

func (*logLines) NewDecoder(*http.Request, func(string)) ingest.Decoder { return new(logLines) }
func (*logLines) Explain(_ []byte, err error) string                    { return err.Error() }
func (*logLines) Metadata([]byte) error                                 { return nil }
func (d *logLines) Copied() int                                         { return d.copied }

func (d *logLines) Event(line []byte) error {
	d.copied = 0
	switch line[0] {
	case '!':
		return errors.New("bad line")
	case '*':
		d.copied = 30 << 10
	}
	d.events++
	return nil
}

func (d *logLines) Take() ingest.Batch {
	batch := ingest.Batch{Logs: plog.NewLogs(), LogEvents: d.events}
	records := batch.Logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for ; d.events > 0; d.events-- {
		records.AppendEmpty()
	}
	return batch
}

// reasonCounter counts by the attribute "reason".
type reasonCounter struct {
	noop.Int64Counter
	seen sync.Map
}

func (c *reasonCounter) Add(_ context.Context, _ int64, options ...metric.AddOption) {
	attributes := metric.NewAddConfig(options).Attributes()
	reason, _ := attributes.Value("reason")
	c.seen.Store(reason.AsString(), true)
}

// loaded is a server with the smallest rooms: 48 KiB for batches, 16 KiB for long lines and 64 KiB of queue.
type loaded struct {
	*Server
	t        *testing.T
	url      string
	stall    sync.RWMutex // locked to stall the pipeline
	refusing atomic.Bool
	offered  atomic.Int64 // batches
	taken    atomic.Int64 // events
	failed   reasonCounter
	logged   *observer.ObservedLogs
}

func startLoaded(t *testing.T, timeout, flushInterval time.Duration, adjust ...func(*Server)) *loaded {
	t.Helper()
	l := &loaded{t: t}
	limits := DefaultLimits()
	limits.MaxInFlightBytes, limits.AsyncQueueBytes = minBudget, minBudget
	limits.InFlightTimeout, limits.FlushInterval = timeout, flushInterval
	settings := receivertest.NewNopSettings(receivertest.NopType)
	core, logged := observer.New(zap.InfoLevel)
	settings.Logger, l.logged = zap.New(core), logged
	var err error
	l.Server, err = NewServer(settings, Options{
		HTTP: DefaultServerConfig("127.0.0.1:0"), Limits: limits,
		Counters: Counters{RefusedEvents: noop.Int64Counter{}, FailedStreams: &l.failed},
		Routes:   func(s *Server) http.Handler { return s.Handler(new(logLines)) },
	}, func() {})
	require.NoError(t, err)
	for _, change := range adjust {
		change(l.Server)
	}
	l.pipeline.Logs, err = consumer.NewLogs(func(_ context.Context, logs plog.Logs) error {
		l.offered.Add(1)
		l.stall.RLock()
		defer l.stall.RUnlock()
		if l.refusing.Load() {
			return errors.New("disk full")
		}
		l.taken.Add(int64(logs.LogRecordCount()))
		return nil
	})
	require.NoError(t, err)
	require.NoError(t, l.Start(t.Context(), componenttest.NewNopHost()))
	l.url = "http://" + logged.FilterMessage("Listening").All()[0].ContextMap()["endpoint"].(string)
	t.Cleanup(func() {
		require.NoError(t, l.Shutdown(context.Background()))
		assert.True(t, l.batches.TryAcquire(l.batches.Size()), "all room for batches came back")
		assert.True(t, l.metadata.TryAcquire(l.metadata.Size()), "all room for metadata came back")
		assert.Zero(t, l.longLineBytes(), "all room for long lines came back")
	})
	return l
}

func (l *loaded) stallPipeline() (resume func()) {
	l.stall.Lock()
	resume = sync.OnceFunc(l.stall.Unlock)
	l.t.Cleanup(resume)
	return resume
}

func (l *loaded) longLineBytes() int { return l.longLines.Used() }

func (l *loaded) waitFor(holds func() bool) {
	l.t.Helper()
	require.Eventually(l.t, holds, 30*time.Second, time.Millisecond)
}

func (l *loaded) counted(reason string) bool {
	_, ok := l.failed.seen.Load(reason)
	return ok
}

// send returns the answer to come, as its status and body.
func (l *loaded) send(query string, body io.Reader) <-chan string {
	answered := make(chan string, 1)
	go func() {
		client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: time.Minute}
		response, err := client.Post(l.url+query, "", io.MultiReader(strings.NewReader("metadata\n"), body))
		if err != nil {
			answered <- err.Error()
			return
		}
		text, err := io.ReadAll(response.Body)
		assert.NoError(l.t, errors.Join(err, response.Body.Close()))
		answered <- strings.TrimSpace(response.Status[:3] + " " + string(text))
	}()
	return answered
}

func (l *loaded) post(query, text string) <-chan string {
	return l.send(query, strings.NewReader(text))
}

// open sends text and then stays quiet until end is called.
func (l *loaded) open(text string) (answer <-chan string, end func()) {
	rest, writer := io.Pipe()
	end = func() { _ = writer.Close() }
	l.t.Cleanup(end)
	return l.send("", io.MultiReader(strings.NewReader(text), rest)), end
}

func linesOf(count, size int) string {
	return strings.Repeat(strings.Repeat("x", size)+"\n", count)
}

func TestAStreamWaitsForRoom(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Hour)
	resume := l.stallPipeline()
	first := l.post("", linesOf(4, 12000))
	l.waitFor(func() bool { return l.offered.Load() == 1 })
	second := l.post("", linesOf(1, 12000))
	l.waitFor(func() bool { return !l.batches.TryAcquire(0) }) // fails only behind a waiter
	resume()
	assert.Equal(t, "202", <-first)
	assert.Equal(t, "202", <-second)
	assert.EqualValues(t, 5, l.taken.Load())
}

func TestAStreamThatFindsNoRoomInTimeGets503(t *testing.T) {
	l := startLoaded(t, 20*time.Millisecond, time.Hour)
	resume := l.stallPipeline()
	first := l.post("", linesOf(4, 12000))
	l.waitFor(func() bool { return l.offered.Load() == 1 })
	assert.Regexp(t, `^503 .*line 2: the server is overloaded.*max_in_flight_bytes`, <-l.post("", linesOf(1, 12000)))
	assert.Regexp(t, `^503 .*"queue is full"`, <-l.post("?async=true", linesOf(1, 12000)))
	assert.True(t, l.counted(ReasonOverloaded))
	resume()
	assert.Equal(t, "202", <-first)
	assert.Equal(t, "202", <-l.post("", linesOf(1, 12000)))
}

func TestPastTheLimitOnWaitingStreamsOnlyNewOnesAreRefused(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Millisecond, func(s *Server) { s.batches = admission.NewQueue(s.batches.Size(), time.Minute, 2) })
	rest, underWay := io.Pipe()
	t.Cleanup(func() { _ = underWay.Close() })
	answers := []<-chan string{l.send("", io.MultiReader(strings.NewReader("x\n"), rest))}
	l.waitFor(func() bool { return l.taken.Load() == 1 && l.batches.TryAcquire(l.batches.Size()) })
	for waiting := range 2 {
		answers = append(answers, l.post("", "x\n"))
		l.waitFor(func() bool { return l.batches.Waiting() == waiting+1 })
	}
	assert.Regexp(t, `^503 .*line 2: the server is overloaded.*the limit is \d+ \(max_waiting_streams\)`, <-l.post("", "x\n"))
	assert.True(t, l.counted(ReasonOverloaded))

	_, err := io.WriteString(underWay, "x\n")
	require.NoError(t, errors.Join(err, underWay.Close()))
	l.waitFor(func() bool { return l.batches.Waiting() == 3 })
	l.batches.Release(l.batches.Size())
	for _, answer := range answers {
		assert.Equal(t, "202", <-answer)
	}
	assert.EqualValues(t, 4, l.taken.Load())
}

func TestQuietStreamsHoldNoRoom(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Millisecond)
	const streams = 40
	for range streams {
		l.open(linesOf(1, 20000) + linesOf(1, 12000) + "!" + linesOf(1, 12000) + "half a line")
	}
	l.waitFor(func() bool { return l.taken.Load() == 2*streams && l.longLineBytes() == 0 })
	assert.Equal(t, "202", <-l.post("", linesOf(1, 100000)), "a line that needs all the room")
}

func TestStreamsThatEachHoldAPartAllFinish(t *testing.T) {
	l := startLoaded(t, 10*time.Minute, time.Hour)
	var answers []<-chan string
	for range 16 {
		answers = append(answers, l.post("", strings.Repeat(linesOf(20, 1000)+linesOf(1, 70000), 5)))
	}
	for _, answer := range answers {
		assert.Equal(t, "202", <-answer)
	}
	assert.EqualValues(t, 16*5*21, l.taken.Load())
}

func TestASlowLongLineIsEvictedOnlyWhenItsRoomIsNeeded(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Hour, func(s *Server) { s.longLines = admission.NewLongLines(minBudget/4, time.Minute, time.Millisecond) })
	for _, needed := range []bool{false, true} {
		slow, end := l.open(strings.Repeat("x", 20000))
		l.waitFor(func() bool { return l.longLineBytes() > 0 })
		assert.Equal(t, "202", <-l.post("", linesOf(100, 1000)), "ordinary lines are not held up")
		if needed {
			assert.Equal(t, "202", <-l.post("", linesOf(1, 20000)))
			assert.Regexp(t, `^408 .*line 2: a long line came too slowly`, <-slow)
		} else {
			end()
			assert.Equal(t, "202", <-slow)
		}
		assert.Equal(t, needed, l.counted(ReasonSlow))
	}
}

func TestALongLineThatWaitsForThePipelineKeepsItsRoom(t *testing.T) {
	l := startLoaded(t, 20*time.Millisecond, time.Hour)
	resume := l.stallPipeline()
	first := l.post("", "*"+linesOf(1, 20000)) // its copies send it on at once
	l.waitFor(func() bool { return l.offered.Load() == 1 })
	assert.Regexp(t, `^503 .*overloaded`, <-l.post("", linesOf(1, 20000)))
	resume()
	assert.Equal(t, "202", <-first)
}

func TestCopiesCountTowardTheRoom(t *testing.T) {
	for line, batches := range map[string]int{"x\n": 1, "*\n": 5} {
		l := startLoaded(t, time.Minute, time.Hour)
		assert.Equal(t, "202", <-l.post("", strings.Repeat(line, 10)))
		assert.EqualValues(t, batches, l.offered.Load())
	}
}

func TestTheValuesOfALongLineCountTowardTheRoom(t *testing.T) {
	for filler, batches := range map[string]int{"xx": 1, "x,": 2} {
		l := startLoaded(t, time.Minute, time.Hour)
		assert.Equal(t, "202", <-l.post("", strings.Repeat(strings.Repeat(filler, 9000)+"\n", 2)))
		assert.EqualValues(t, batches, l.offered.Load())
	}
}

func TestTheQueueAdmitsUntilItIsFullAndIsDrainedAtShutdown(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Hour)
	resume := l.stallPipeline()
	for range minBudget/batching.MinQueuedBytes - 1 {
		assert.Equal(t, "202", <-l.post("?async=true", "x\n"))
	}
	assert.Regexp(t, `^400 .*line 3: bad line`, <-l.post("?async=true", "x\n!\n"), "decoding is not deferred")
	assert.Equal(t, `503 {"errors":[{"message":"queue is full"}],"accepted":0}`, <-l.post("?async=true", "x\n"))
	assert.True(t, l.counted(reasonQueueFull))

	time.AfterFunc(50*time.Millisecond, resume)
	require.NoError(t, l.Shutdown(t.Context()))
	assert.EqualValues(t, minBudget/batching.MinQueuedBytes, l.taken.Load())
}

func TestALateRefusalIsLoggedAndFreesTheQueue(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Hour)
	l.refusing.Store(true)
	assert.Equal(t, "202", <-l.post("?async=true", "x\n"))
	require.NoError(t, l.Shutdown(t.Context()))
	entries := l.logged.FilterLevelExact(zap.ErrorLevel).All()
	require.Len(t, entries, 1)
	assert.Contains(t, entries[0].ContextMap()["error"], "refused 1 events: disk full")
	assert.True(t, l.counted(reasonAsync))
}

func TestAsyncIsABoolean(t *testing.T) {
	for query, want := range map[string]bool{"async=true": true, "async=1": true, "async=false": false, "async": false, "async=yes": false, "": false} {
		assert.Equal(t, want, isAsync(httptest.NewRequest(http.MethodPost, "/?"+query, http.NoBody)), query)
	}
}

func TestLimitsOnLoadAreChecked(t *testing.T) {
	require.NoError(t, DefaultLimits().validate())
	err := Limits{MaxInFlightBytes: 64, InFlightTimeout: 30, AsyncQueueBytes: 100}.validate()
	for _, key := range []string{"max_in_flight_bytes", "in_flight_timeout", "max_waiting_streams", "async_queue_bytes", "max_metadata_bytes"} {
		assert.ErrorContains(t, err, key)
	}
}

func TestOnlyACompressionBombEndsAStream(t *testing.T) {
	l := startLoaded(t, time.Minute, time.Hour)
	for filler, plain := range map[string]string{"\n": "202", "!\n": "400"} {
		discarded := strings.Repeat(filler, 1<<20)
		assert.Regexp(t, "^"+plain, <-l.post("", discarded))
		var bomb bytes.Buffer
		writer := gzip.NewWriter(&bomb)
		_, err := io.WriteString(writer, "metadata\nevent\n"+discarded)
		require.NoError(t, errors.Join(err, writer.Close()))
		answer := httptest.NewRecorder()
		l.routes.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/", &bomb))
		assert.Equal(t, http.StatusRequestEntityTooLarge, answer.Code)
		assert.Regexp(t, `decompresses to over 100 times.*"accepted":1}`, answer.Body.String())
	}
	assert.True(t, l.counted(reasonCompressionBomb))
}
