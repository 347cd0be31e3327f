package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/client"
)

func TestOTLPSpansBecomeRows(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	status, answer := post(t, "http://"+s.otlpHTTP+"/v1/traces", "application/json", readRepoFile(t, "e2e/testdata/otlp-traces.json"))
	require.Equal(t, http.StatusOK, status, answer)
	assert.Equal(t, []string{"catalog|GET /books|200|50|3|1|12.5"}, s.query(t,
		`SELECT service_name, request_name, http_status, duration_ms, span_count, db_calls, db_time_ms FROM requests`))
}

func newForwarder(t *testing.T, env ...string) *spanfold {
	t.Helper()
	s := newSpanfoldWithConfig(t, repoPath(t, "config/otlp.yaml"))
	s.env = env
	return s
}

func TestForwardsEverySignal(t *testing.T) {
	for protocol, endpoint := range map[string]func(*sink) string{
		"http": func(backend *sink) string { return "SPANFOLD_OTLP_ENDPOINT=http://" + backend.http },
		"grpc": func(backend *sink) string { return "SPANFOLD_OTLP_GRPC_ENDPOINT=http://" + backend.grpc },
	} {
		t.Run(protocol, func(t *testing.T) {
			backend := newSink(t)
			backend.start()
			s := newForwarder(t, "SPANFOLD_OTLP_PROTOCOL="+protocol, endpoint(backend),
				"SPANFOLD_OTLP_HEADERS={authorization: Bearer my-token}")
			s.start()
			s.postEvents(metadataLine, queryLine(1, 10), transactionLine, errorLine, metricsetLine)

			assert.EqualValues(t, 1, columnsOn(backend.awaitSpan("GET /books"), "requests")["db_calls"])
			assert.Equal(t, []string{"Bearer my-token"}, client.FromContext(backend.traces.Contexts()[0]).Metadata.Get("authorization"))
			eventually(t, func(c *assert.CollectT) {
				assert.Equal(c, 1, backend.logs.LogRecordCount())
				assert.Equal(c, 1, backend.metrics.DataPointCount())
			})
			s.stop()
			assert.NotContains(t, s.output(), "my-token")
		})
	}
}

func TestAcceptedEventsOutlastAnOutageAndACrash(t *testing.T) {
	backend := newSink(t)
	s := newForwarder(t, "SPANFOLD_OTLP_ENDPOINT=http://"+backend.http)
	s.start()
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	s.kill()

	backend.start()
	s.start()
	assert.EqualValues(t, 1, columnsOn(backend.awaitSpan("GET /books"), "requests")["db_calls"])
}
