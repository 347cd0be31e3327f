package e2e

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	// heapCapMiB is memory_limiter's limit_mib. Past it the ordinary sender is refused, and the test fails.
	heapCapMiB = 1024
	// unheldMiB is the least size of an input that must not be held in memory. The process needs about a fifth of it.
	unheldMiB = 512

	backendPath, rumPath, appEventsPath = "/intake/v2/events", "/intake/v2/rum/events", "/apptelemetry/v1/events"

	browserMetadata     = `{"metadata":{"service":{"name":"shop","agent":{"name":"rum-js","version":"5"}}}}`
	applicationMetadata = `{"application":{"name":"library"}}`
)

// newCappedSpanfold prepares the embedded default with RUM on and a cap on memory.
func newCappedSpanfold(t *testing.T) *spanfold {
	t.Helper()
	s := newSpanfold(t)
	s.env = []string{"GOGC=", "GOMEMLIMIT="}
	s.set("processors.memory_limiter.limit_mib", strconv.Itoa(heapCapMiB))
	s.set("receivers.elastic_intake.rum.allow_origins", `["*"]`)
	return s
}

// withstand starts the process and runs abuse beside an ordinary sender, which must lose nothing.
func (s *spanfold) withstand(abuse func()) {
	s.t.Helper()
	s.start()
	var sent atomic.Int64
	ordinary := s.startLoad(&sent, func(number int64) string {
		time.Sleep(50 * time.Millisecond)
		return wholeRequest(number)
	})
	ordinary.await(s.t, 1)
	abuse()
	ordinary.await(s.t, int(sent.Load())+1)
	ordinary.end()
	assert.Empty(s.t, ordinary.failures)
	assert.Equal(s.t, []string{strconv.FormatInt(sent.Load(), 10)},
		s.query(s.t, `SELECT count(*) FROM requests WHERE span_count = 3 AND trace_id LIKE '0000%'`))
	s.t.Logf("peak resident size: %d MiB", s.peakResidentMiB())
}

func (s *spanfold) peakResidentMiB() int {
	s.t.Helper()
	status, err := os.ReadFile("/proc/" + s.pid() + "/status")
	require.NoError(s.t, err)
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	require.NotNil(s.t, peak)
	kib, err := strconv.Atoi(string(peak[1]))
	require.NoError(s.t, err)
	return kib >> 10
}

// gzipMember can be repeated: the members of a stream decompress to one text.
func gzipMember(t *testing.T, text string) string {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := io.WriteString(writer, text)
	require.NoError(t, errors.Join(err, writer.Close()))
	return packed.String()
}

// gzipBomb decompresses to head and then about so many MiB of filler.
func gzipBomb(t *testing.T, head, filler string, mib int) string {
	t.Helper()
	return gzipMember(t, head) + strings.Repeat(gzipMember(t, strings.Repeat(filler, (1<<20)/len(filler))), mib)
}

// manyLabels is the members of a JSON object. 100,000 fit in a line.
func manyLabels(count int) string {
	members := make([]string, count)
	for i := range members {
		members[i] = `"` + strconv.FormatInt(int64(i), 36) + `":1`
	}
	return strings.Join(members, ",")
}

// withMember adds a member to the object of a line's event.
func withMember(line, member string) string {
	return strings.TrimSuffix(line, "}}") + "," + member + "}}"
}

// rawRequest is a connection on which a test decides what is sent, and when.
type rawRequest struct {
	t *testing.T
	net.Conn
}

func dialRaw(t *testing.T, address string) rawRequest {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() }) // the test may have closed it
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return rawRequest{t, conn}
}

// openRaw sends the head of a chunked POST.
func openRaw(t *testing.T, address, path string, headers ...string) rawRequest {
	t.Helper()
	r := dialRaw(t, address)
	headers = append(headers, "Host: "+address, "Transfer-Encoding: chunked")
	_, err := fmt.Fprintf(r, "POST %s HTTP/1.1\r\n%s\r\n\r\n", path, strings.Join(headers, "\r\n"))
	require.NoError(t, err)
	return r
}

// chunk ends the request if text is empty. A server that has answered may have stopped reading.
func (r rawRequest) chunk(text string) rawRequest {
	_, _ = fmt.Fprintf(r, "%x\r\n%s\r\n", len(text), text)
	return r
}

// finish sends the rest of the body in the background.
func (r rawRequest) finish(text string) rawRequest {
	go func() { r.chunk(text).chunk("") }()
	return r
}

// answer is the status and the body.
func (r rawRequest) answer() string {
	r.t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(r), nil)
	require.NoError(r.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(r.t, errors.Join(err, response.Body.Close()))
	return strings.TrimSpace(fmt.Sprintf("%d %s", response.StatusCode, body))
}

// trickle writes text again and again, until the connection is closed.
func (r rawRequest) trickle(text string) rawRequest {
	go func() {
		for err := error(nil); err == nil; time.Sleep(20 * time.Millisecond) {
			_, err = io.WriteString(r, text)
		}
	}()
	return r
}

func (r rawRequest) awaitClose() {
	r.t.Helper()
	_, err := io.Copy(io.Discard, r)
	require.NotErrorIs(r.t, err, os.ErrDeadlineExceeded, "the server kept the connection")
}
