package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

const sdkDefinition = `<APMLogAnalyzer>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="1" name="queries" type="1" tablename="request" tabletype="1" columndatatype="1" flags="48"/>
  <APMLogAnalyzerEntry module="Store" eventid="21" paramid="1" name="fetched" type="2" tablename="request" tabletype="1" columndatatype="2" flags="64"/>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="0" type="0" block="all" flags="4"/>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="0" name="querytime" type="4" tablename="request" tabletype="1" columndatatype="4" block="all" flags="72"/>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="1" name="statement" type="3" tablename="query" tabletype="2" columndatatype="3" columnlength="100" flags="16"/>
</APMLogAnalyzer>`

// The session is for the front tier alone, so the back tier can only inherit its level.
const sdkConfig = `
receivers:
  elastic_intake: {}
  app_telemetry:
    secret_token: s3cret
    recording:
      sessions:
        - {id: slow-search, application: {name: Library, tier_name: Front}, filter: ann, level: detail, until: 2100-01-01T00:00:00Z}
processors:
  log_definition: {definitions: [library.xml]}
exporters:
  sql: {database: spanfold.db, definitions: [library.xml]}
service:
  pipelines:
    traces: {receivers: [elastic_intake, app_telemetry], processors: [log_definition], exporters: [sql]}
    logs: {receivers: [app_telemetry], exporters: [sql]}
    metrics: {receivers: [app_telemetry], exporters: [sql]}
  telemetry: {metrics: {level: none}}
`

func TestTwoSDKServices(t *testing.T) {
	t.Parallel()
	s := newSpanfoldWithConfig(t, "config.yaml")
	s.appTelemetry = freeAddress(t)
	s.set("receivers.app_telemetry.endpoint", s.appTelemetry)
	s.writeFile("config.yaml", sdkConfig)
	s.writeFile("library.xml", sdkDefinition)
	s.start()

	front, back := s.registerSDK("Front"), s.registerSDK("Back")
	queryTimes := make(chan measured, 2)
	backServer := httptest.NewServer(back.Middleware(sdkBack(back, queryTimes), nil))
	defer backServer.Close()
	frontServer := httptest.NewServer(front.Middleware(sdkFront(t, backServer), func(r *http.Request) string { return r.FormValue("user") }))
	defer frontServer.Close()

	eventually(t, func(c *assert.CollectT) {
		probe := front.CreateContext(t.Context(), "probe", "ann")
		defer apm.ReleaseContext(probe)
		assert.Equal(c, apm.LevelDetail, apm.LevelOf(probe))
	})
	traces := map[string]string{}
	for _, user := range []string{"ann", "bob"} {
		status, answer := post(t, frontServer.URL+"/search?user="+user, "text/plain", "")
		require.Equal(t, http.StatusOK, status, answer)
		traces[user] = answer
	}
	// Close waits for the handlers, so every context has been released.
	frontServer.Close()
	backServer.Close()
	require.NoError(t, front.Close(t.Context()))
	require.NoError(t, back.Close(t.Context()))

	for _, want := range []struct{ user, fetched string }{{"ann", "42"}, {"bob", "NULL"}} {
		trace := traces[want.user]
		assert.Equal(t, []string{"Library/Front|POST /search|/search|200|0|1", "Library/Back|GET /books|/books|200|2|0"},
			s.query(t, `SELECT service_name, request_name, url_path, http_status, db_calls, http_calls FROM requests WHERE trace_id = ? ORDER BY start_time`, trace))
		assert.Equal(t, []string{"Library/Front|client"}, s.query(t, `SELECT caller.service_name, caller.kind FROM spans callee
			JOIN spans caller ON caller.span_id = callee.parent_span_id WHERE callee.trace_id = ? AND callee.name = 'GET /books'`, trace))
		assert.Equal(t, []string{"2|" + want.fetched}, s.query(t, `SELECT queries, fetched FROM library_request WHERE trace_id = ?`, trace))
		assert.Equal(t, []string{"SELECT 40", "SELECT 2"}, s.query(t, `SELECT statement FROM library_query WHERE trace_id = ? ORDER BY start_time`, trace))

		ticks, err := strconv.ParseInt(s.query(t, `SELECT querytime FROM library_request WHERE trace_id = ?`, trace)[0], 10, 64)
		require.NoError(t, err)
		const tick = 100 * time.Nanosecond
		bounds := <-queryTimes
		assert.GreaterOrEqual(t, time.Duration(ticks+2)*tick, bounds.inside)
		assert.LessOrEqual(t, time.Duration(ticks-2)*tick, bounds.outside)
		assert.Equal(t, []string{"warn|no index"}, s.query(t, `SELECT severity, body FROM logs WHERE trace_id = ?`, trace))
	}
	assert.Equal(t, []string{"4"}, s.query(t, `SELECT CAST(max(value) AS INTEGER) FROM metrics WHERE name = 'queries'`))
}

func (s *spanfold) registerSDK(tier string) *apm.Application {
	app, err := apm.Register(apm.Config{
		Name: "Library", TierName: tier, ServerURLs: []string{"http://" + s.appTelemetry}, SecretToken: "s3cret", ServerTimeout: patience,
	})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = app.Close(context.Background()) })
	return app
}

func sdkFront(t *testing.T, back *httptest.Server) http.Handler {
	client := http.Client{Transport: apm.RoundTripper(back.Client().Transport)}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /search", func(w http.ResponseWriter, r *http.Request) {
		request, _ := http.NewRequestWithContext(r.Context(), http.MethodGet, back.URL+"/books", nil)
		if response, err := client.Do(request); assert.NoError(t, err) {
			assert.NoError(t, response.Body.Close())
		}
		traceID, _ := apm.IDs(r.Context())
		_, _ = io.WriteString(w, traceID)
	})
	return mux
}

// measured is the time of a request's blocks, taken just inside them and just outside.
type measured struct{ inside, outside time.Duration }

func sdkBack(app *apm.Application, times chan<- measured) http.Handler {
	store := app.RegisterModule("Store")
	query := store.RegisterEvent(20, apm.LevelNormal, "Query", "statement")
	fetched := store.RegisterEvent(21, apm.LevelDetail, "Fetched", "rows")
	queries := app.RegisterCounter("queries", "")
	mux := http.NewServeMux()
	mux.HandleFunc("GET /books", func(_ http.ResponseWriter, r *http.Request) {
		var m measured
		for _, rows := range []int{40, 2} {
			before := time.Now()
			ctx, block := query.Enter(r.Context(), apm.String(fmt.Sprint("SELECT ", rows)))
			entered := time.Now()
			call := apm.StartCall(ctx, "SELECT", apm.Attr("db.system.name", apm.String("sqlite")))
			time.Sleep(5 * time.Millisecond)
			call.End(nil)
			fetched.Record(ctx, apm.Int(rows))
			m.inside += time.Since(entered)
			block.Leave()
			m.outside += time.Since(before)
			queries.Add(1)
			time.Sleep(5 * time.Millisecond)
		}
		store.Warning(r.Context(), "no index")
		times <- m
	})
	return mux
}
