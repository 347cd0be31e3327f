package elasticintakereceiver

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

type compressor interface {
	io.WriteCloser
	Flush() error
}

var compressors = map[string]func(io.Writer) compressor{
	"gzip": func(w io.Writer) compressor { return gzip.NewWriter(w) },
	"zlib": func(w io.Writer) compressor { return zlib.NewWriter(w) },
}

// compress returns text as an agent flushes it, and the bytes that would end the stream.
func compress(t *testing.T, format, text string) (flushed, trailer string) {
	t.Helper()
	var packed bytes.Buffer
	writer := compressors[format](&packed)
	_, err := io.WriteString(writer, text)
	require.NoError(t, err)
	require.NoError(t, writer.Flush())
	flushed = string(packed.Next(packed.Len()))
	require.NoError(t, writer.Close())
	return flushed, packed.String()
}

func TestCompressionIsToldByTheBytesNotTheHeader(t *testing.T) {
	r := start(t)
	bodies := map[string]string{"plain": metadataLine + transactionLine}
	for format := range compressors {
		flushed, trailer := compress(t, format, bodies["plain"])
		bodies[format] = flushed + trailer
	}
	for format, body := range bodies {
		for _, label := range [][]string{nil, {"gzip"}, {"deflate"}, {"identity"}, {"br"}} {
			got := r.request(http.MethodPost, eventsPath+"?verbose", body, http.Header{"Content-Encoding": label})
			assert.JSONEq(t, `{"accepted":1}`, got.body, "%s labelled %s", format, label)
		}
	}
}

func TestCompressedDataWithNoTrailerKeepsItsEvents(t *testing.T) {
	r := start(t)
	for format := range compressors {
		flushed, _ := compress(t, format, metadataLine+transactionLine)
		r.open(flushed).end().requireFailure(t, http.StatusBadRequest, 1, "the "+format+" data is broken or cut short")
	}
	assert.Equal(t, 2, r.traces.SpanCount())
}

func TestTheTimerDeliversAQuietAgentsEvents(t *testing.T) {
	r := start(t)
	a := r.open(metadataLine)
	for sent := 1; sent <= 2; sent++ {
		a.send(transactionLine)
		r.waitForSpans(sent)
	}
	assert.JSONEq(t, `{"accepted":2}`, a.end().body)
}

func TestTheTimerDeliversFromAnOpenCompressedStream(t *testing.T) {
	for format := range compressors {
		r := start(t)
		flushed, trailer := compress(t, format, metadataLine+transactionLine)
		a := r.open(flushed)
		r.waitForSpans(1)
		a.send(trailer)
		assert.JSONEq(t, `{"accepted":1}`, a.end().body, format)
	}
}

func TestAFullBatchDoesNotWaitForTheTimer(t *testing.T) {
	for name, batch := range map[string]struct {
		line   string
		events int
	}{
		"by events": {transactionLine, 512},
		"by bytes":  {transactionOfSize(512 << 10), 4},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, noTimer)
			a := r.open(metadataLine + strings.Repeat(batch.line, batch.events+1))
			r.waitForSpans(batch.events)
			assert.Equal(t, batch.events+1, a.end().Accepted)
			assert.Len(t, r.traces.AllTraces(), 2)
		})
	}
}

// A busy agent sends busyEvents, which together take longer than shortTimeout.
const shortTimeout, busyEvents = 2 * time.Second, 25

func shortTimeouts(r *rig) {
	r.config.StreamIdleTimeout = shortTimeout
	r.config.ServerConfig.ReadTimeout = shortTimeout
	r.config.ServerConfig.WriteTimeout = shortTimeout
}

// sendSteadily sends first, busyEvents and last. If the machine stalls meanwhile,
// the agent has not been busy, and the test has no verdict.
func sendSteadily(t *testing.T, to io.Writer, first, event, last string) {
	t.Helper()
	for _, text := range slices.Concat([]string{first}, slices.Repeat([]string{event}, busyEvents), []string{last}) {
		began := time.Now()
		time.Sleep(shortTimeout / 20)
		_, err := io.WriteString(to, text)
		if pause := time.Since(began); pause > shortTimeout/4 {
			t.Skipf("the machine stalled for %s", pause)
		}
		require.NoError(t, err)
	}
}

func TestABusyStreamOutlivesEveryTimeout(t *testing.T) {
	t.Parallel()
	a := start(t, shortTimeouts).connect()
	sendSteadily(t, a.conn, streamHead+chunk(metadataLine), chunk(transactionLine), chunk(""))
	assert.JSONEq(t, fmt.Sprintf(`{"accepted":%d}`, busyEvents), a.answer().body)
}

func TestAnIdleStreamIsEndedAndItsEventsKept(t *testing.T) {
	t.Parallel()
	r := start(t, noTimer, func(r *rig) { r.config.StreamIdleTimeout = 500 * time.Millisecond })
	r.open(metadataLine+transactionLine).answer().
		requireFailure(t, http.StatusRequestTimeout, 1, "nothing came for 500ms (stream_idle_timeout)")
	assert.Equal(t, map[string]int64{"idle": 1}, r.failedStreams())
}

func TestASlowPipelineIsNotAnIdleAgent(t *testing.T) {
	t.Parallel()
	delay := sync.OnceFunc(func() { time.Sleep(shortTimeout + shortTimeout/10) })
	r := start(t, noTimer, shortTimeouts, func(r *rig) {
		r.gate = func(context.Context, ptrace.Traces) error { delay(); return nil }
	})
	a := r.connect()
	a.raw(streamHead + chunk(metadataLine+strings.Repeat(transactionLine, 1000)) + chunk("")) // at once, so the agent is never late
	assert.JSONEq(t, `{"accepted":1000}`, a.answer().body)
}

func TestAStreamMayExceed20MiB(t *testing.T) {
	r := start(t)
	text := metadataLine + strings.Repeat(transactionOfSize(256<<10), 84)
	flushed, trailer := compress(t, "gzip", text)
	for _, body := range []string{text, flushed + trailer} {
		assert.JSONEq(t, `{"accepted":84}`, r.request(http.MethodPost, eventsPath+"?verbose", body, nil).body)
	}
}

func TestAConfiguredBodyLimitHolds(t *testing.T) {
	r := start(t, func(r *rig) { r.config.ServerConfig.MaxRequestBodySize = int64(len(metadataLine + transactionLine)) })
	assert.JSONEq(t, `{"accepted":1}`, r.post(transactionLine).body)
	r.post(transactionLine, transactionLine).requireFailure(t, http.StatusRequestEntityTooLarge, 1, "max_request_body_size")
}

func TestAnEventMayBe1MiBAndALongerOneIsSkipped(t *testing.T) {
	r := start(t)
	assert.JSONEq(t, `{"accepted":1}`, r.post(transactionOfSize(1<<20)).body)
	for _, size := range []int{1<<20 + 1, 24 << 20} {
		got := r.post(transactionLine, transactionOfSize(size), transactionLine)
		got.requireFailure(t, http.StatusBadRequest, 2,
			fmt.Sprintf("line 3: the line is too long: %d bytes, and the limit is 1048576 (max_event_size)", size))
		assert.Less(t, len(got.body), 1024)
	}
}

func TestWholeLinesBeforeABrokenConnectionAreKept(t *testing.T) {
	text := metadataLine + transactionLine + transactionLine + transactionLine[:40]
	gzipped, _ := compress(t, "gzip", text)
	for name, send := range map[string]func(*agent){
		"chunked": func(a *agent) { a.begin(text) },
		"gzip":    func(a *agent) { a.begin(gzipped) },
		"short of its length": func(a *agent) {
			a.raw("POST " + eventsPath + " HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n" + text)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, noTimer, func(r *rig) {
				// Like a database, it refuses a cancelled context.
				r.gate = func(ctx context.Context, _ ptrace.Traces) error { return ctx.Err() }
			})
			a := r.connect()
			send(a)
			require.NoError(t, a.conn.CloseWrite())
			a.answer().requireFailure(t, http.StatusBadRequest, 2, "line 4: the request broke off")
			assert.Equal(t, 2, r.traces.SpanCount())
			assert.Equal(t, map[string]int64{"broken": 1}, r.failedStreams())
			assert.Empty(t, r.counts("elastic_intake_refused_events", "reason"), "half a line is not an event")
		})
	}
}

// openAndRead opens a stream, and returns once its two events wait in a batch.
func (r *rig) openAndRead() *agent {
	r.t.Helper()
	refused := func() int64 { return r.counts("elastic_intake_refused_events", "reason")["missing_field"] }
	before := refused()
	a := r.open(metadataLine + transactionLine + transactionLine + noIDLine)
	r.waitFor("the last line to be read", func() bool { return refused() > before })
	return a
}

func TestAResetConnectionKeepsWhatWasRead(t *testing.T) {
	r := start(t, noTimer)
	a := r.openAndRead()
	require.NoError(t, a.conn.SetLinger(0))
	require.NoError(t, a.conn.Close())
	r.waitForSpans(2)
}

func TestAConnectionServesOneStreamAfterAnother(t *testing.T) {
	a := start(t).connect()
	a.begin(metadataLine + noIDLine)
	assert.Equal(t, http.StatusBadRequest, a.end().status)
	a.begin(metadataLine + transactionLine)
	assert.JSONEq(t, `{"accepted":1}`, a.end().body)
}

func TestOpenStreamsKeepTheirOwnMetadata(t *testing.T) {
	const streams, events = 8, 50
	r := start(t, func(r *rig) { r.config.FlushInterval = time.Millisecond })
	agents := make([]*agent, streams)
	for i := range agents {
		agents[i] = r.open(strings.Replace(metadataLine, "shop", fmt.Sprint("s", i), 1))
	}
	for range events {
		for i, a := range agents {
			a.send(transactionWith(fmt.Sprintf(`"name":"s%d"`, i)))
		}
	}
	for _, a := range agents {
		assert.Equal(t, events, a.end().Accepted)
	}
	assert.Equal(t, streams*events, r.traces.SpanCount())
	for _, traces := range r.traces.AllTraces() {
		resource := traces.ResourceSpans().At(0)
		service, _ := resource.Resource().Attributes().Get("service.name")
		for _, span := range resource.ScopeSpans().At(0).Spans().All() {
			assert.Equal(t, service.Str(), span.Name())
		}
	}
}
