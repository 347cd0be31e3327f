package elasticintakereceiver

import (
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"golang.org/x/time/rate"
)

const (
	shopOrigin     = "https://shop.example"
	rumPollPath    = rumAgentConfigPath + "?service.name=shop"
	pageMetadata   = `{"metadata":{"service":{"name":"shop","agent":{"name":"rum-js","version":"5"}}}}` + "\n"
	pageMetadataV3 = `{"m":{"se":{"n":"shop","a":{"n":"rum-js","ve":"5"}}}}` + "\n"
)

func from(origin string) http.Header { return http.Header{"Origin": {origin}} }

// visit sends lines as a page does.
func (r *rig) visit(header http.Header, lines ...string) reply {
	r.t.Helper()
	return r.request(http.MethodPost, rumV2Path+"?verbose", pageMetadata+strings.Join(lines, ""), header)
}

func (r *rig) tracesAsJSON() string {
	var all []byte
	for _, traces := range r.traces.AllTraces() {
		text, err := new(ptrace.JSONMarshaler).MarshalTraces(traces)
		require.NoError(r.t, err)
		all = append(all, text...)
	}
	return string(all)
}

func transactionV3(spans int) string {
	const span = `{"id":"00f067aa0ba902b7","n":"GET","t":"external","s":1,"d":1}`
	return `{"x":{"id":"b7ad6b7169203331","tid":"0af7651916cd43dd8448eb211c80319c","t":"page-load","d":9,"yc":{"sd":1},"y":[` +
		span + strings.Repeat(","+span, spans-1) + "]}}\n"
}

func TestRUMIsOffUntilConfigured(t *testing.T) {
	for _, config := range []string{"{}", "rum: {enabled: false}"} {
		r := start(t, with(config))
		for _, path := range []string{rumV2Path, rumV3Path, rumPollPath} {
			r.request(http.MethodPost, path, pageMetadata+transactionLine, from(shopOrigin)).requireFailure(t, http.StatusForbidden, 0, "allow_origins")
		}
		assert.Zero(t, r.traces.SpanCount())
	}
}

func TestAnEmptyRUMKeyAdmitsEveryPageAndSaysSo(t *testing.T) {
	r := start(t, with("{rum: , secret_token: s3cret}"))
	assert.Equal(t, 1, r.visit(from(shopOrigin), transactionLine).Accepted)
	assert.Equal(t, 1, r.visit(nil, transactionLine).Accepted)
	assert.Equal(t, 1, r.logged.FilterMessageSnippet("Any web page").Len())
}

func TestOnlyAllowedOriginsAreStored(t *testing.T) {
	r := start(t, with(`rum: {allow_origins: ["https://Shop.example:443/", "https://*.cdn.example", "http://localhost:*"]}`))
	for _, origin := range []string{
		"", "null", "http://shop.example", "https://shopxexample", "https://shop.example.other.example",
		"https://shop.example:8443", "https://cdn.example", "https://xcdn.example", "http://localhost.other.example",
	} {
		got := r.visit(from(origin), transactionLine)
		got.requireFailure(t, http.StatusForbidden, 0, "rum.allow_origins")
		assert.Empty(t, got.header.Get("Access-Control-Allow-Origin"))
	}
	r.request(http.MethodGet, rumPollPath, "", from("null")).requireFailure(t, http.StatusForbidden, 0, "rum.allow_origins")
	assert.Zero(t, r.traces.SpanCount())

	for _, origin := range []string{shopOrigin, "https://a.b.cdn.example", "http://localhost:3000"} {
		got := r.visit(http.Header{"Origin": {origin}, "Content-Type": {"text/plain;charset=UTF-8"}}, transactionLine)
		assert.Equal(t, 1, got.Accepted, origin)
		assert.Equal(t, origin, got.header.Get("Access-Control-Allow-Origin"))
		assert.Equal(t, "Origin", got.header.Get("Vary"))
	}
	assert.Equal(t, http.StatusOK, r.request(http.MethodGet, rumPollPath, "", nil).status, "a page's GET to its own origin")
}

func TestTheFirstLineTellsTheVersionOnBothRoutes(t *testing.T) {
	r := start(t, with(`rum: {}`))
	for _, path := range []string{rumV2Path, rumV3Path} {
		assert.Equal(t, 1, r.request(http.MethodPost, path+"?verbose", pageMetadata+transactionLine, nil).Accepted, path)
		assert.Equal(t, 3, r.request(http.MethodPost, path+"?verbose", pageMetadataV3+transactionV3(2), nil).Accepted, path)
		r.request(http.MethodPost, path, pageMetadataV3+`{"e":{"id":7}}`, nil).
			requireFailure(t, http.StatusBadRequest, 0, "line 2: error.id: must be of type string")
		r.request(http.MethodPost, path, "hello", nil).requireFailure(t, http.StatusBadRequest, 0, "line 1: invalid JSON")
		assert.Equal(t, http.StatusAccepted, r.request(http.MethodPost, path, "", nil).status)
	}
}

func TestPreflights(t *testing.T) {
	r := start(t, with(`{secret_token: s3cret, rum: {allow_origins: ["https://shop.example"], allow_headers: [X-Team]}}`))
	for _, path := range []string{rumV2Path, rumV3Path, rumAgentConfigPath} {
		got := r.request(http.MethodOptions, path, "", from(shopOrigin))
		assert.Equal(t, http.StatusOK, got.status)
		assert.Equal(t, shopOrigin, got.header.Get("Access-Control-Allow-Origin"))
		assert.Contains(t, got.header.Get("Access-Control-Allow-Methods"), "POST")
		assert.Subset(t, strings.Split(got.header.Get("Access-Control-Allow-Headers"), ", "), []string{"Content-Type", "Content-Encoding", "X-Team"})
		assert.Equal(t, http.StatusForbidden, r.request(http.MethodOptions, path, "", from("https://other.example")).status)
	}
}

func TestAnonymousCallersSpeakOnlyForAllowedAgentsAndServices(t *testing.T) {
	r := start(t, with(`rum: {allow_services: [shop, cart]}`))
	send := func(stream string) reply { return r.request(http.MethodPost, rumV2Path, stream, from(shopOrigin)) }
	as := func(service string) string { return transactionWith(`"context":{"service":` + service + `}`) }

	send(metadataLine+transactionLine).requireFailure(t, http.StatusForbidden, 0, `line 1: the agent "test" is not in rum.allow_agents`)
	send(strings.Replace(pageMetadata, "shop", "bank", 1)+transactionLine).requireFailure(t, http.StatusForbidden, 0, `the service "bank" is not in rum.allow_services`)
	send(pageMetadata+as(`{"agent":{"name":"java"}}`)).requireFailure(t, http.StatusForbidden, 0, `the agent "java"`)
	r.request(http.MethodGet, rumAgentConfigPath+"?service.name=bank", "", nil).requireFailure(t, http.StatusForbidden, 0, `the service "bank"`)
	assert.Zero(t, r.traces.SpanCount())

	send(pageMetadata+as(`{"name":"cart"}`)+as(`{"name":"bank"}`)+transactionLine).requireFailure(t, http.StatusForbidden, 1, `line 3: the service "bank"`)
	assert.Equal(t, 1, r.traces.SpanCount())
	assert.Equal(t, 1, r.post(as(`{"name":"bank"}`)).Accepted, "the backend route is not limited")
}

func TestAListOfAgentsReplacesTheDefault(t *testing.T) {
	start(t, with(`rum: {allow_agents: [test]}`)).visit(nil, transactionLine).requireFailure(t, http.StatusForbidden, 0, `the agent "rum-js"`)
	r := start(t, with(`rum: {allow_agents: []}`))
	assert.Equal(t, http.StatusAccepted, r.request(http.MethodPost, rumV2Path, metadataLine+transactionLine, nil).status)
}

func TestPersonalDataIsKeptUnlessTurnedOff(t *testing.T) {
	header := http.Header{"User-Agent": {"Browser/7"}, "X-Forwarded-For": {"192.0.2.1"}}
	for config, want := range map[string]struct{ kept, dropped []string }{
		`{rum: {}}`: {[]string{"Browser/7", "127.0.0.1"}, []string{"192.0.2.1"}},
		`{rum: {}, trusted_proxies: [127.0.0.1]}`: {[]string{"192.0.2.1"}, []string{"127.0.0.1"}},
		`{rum: {}, capture_personal_data: false}`: {nil, []string{"Browser/7", "127.0.0.1", "192.0.2.1"}},
	} {
		r := start(t, with(config))
		require.Equal(t, 1, r.visit(header, transactionLine).Accepted)
		for _, text := range want.kept {
			assert.Contains(t, r.tracesAsJSON(), text, config)
		}
		for _, text := range want.dropped {
			assert.NotContains(t, r.tracesAsJSON(), text, config)
		}
	}
}

func TestTheDefaultEnvironmentReachesEveryRoute(t *testing.T) {
	r := start(t, with(`{rum: {}, default_service_environment: staging}`))
	r.post(transactionLine)
	r.visit(nil, transactionLine)
	assert.Equal(t, 2, strings.Count(r.tracesAsJSON(), `"staging"`))
}

func TestFramesAreResolvedFromTheConfiguredFolder(t *testing.T) {
	const (
		sourceMap = `{"version":3,"sources":["cart.ts"],"names":[],"mappings":"AAIA"}`
		failure   = `{"error":{"id":"e1","context":{"service":{"version":"2"}},"exception":{"message":"boom",` +
			`"stacktrace":[{"abs_path":"https://shop.example/app.js","filename":"app.js","lineno":1,"colno":9}]}}}`
	)
	folder := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(folder, "shop", "2"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "shop", "2", "app.js.map"), []byte(sourceMap), 0o600))
	r := start(t, with("rum: {source_maps: "+strconv.Quote(folder)+"}"))
	require.Equal(t, 1, r.visit(nil, failure).Accepted)
	stored, err := new(plog.JSONMarshaler).MarshalLogs(r.logs.AllLogs()[0])
	require.NoError(t, err)
	assert.Contains(t, string(stored), "cart.ts:5")

	r.config.RUM.Get().SourceMaps = filepath.Join(folder, "missing")
	_, err = serverOptions(receivertest.NewNopSettings(NewFactory().Type()), r.config)
	assert.ErrorContains(t, err, "rum.source_maps")
}

// A bucket gains one event a second here, so the tests leave room for a slow machine.
const slowRate = `{trusted_proxies: [127.0.0.1], rum: {rate_limit: {events_per_second: 1, burst: 50}}}`

func TestAnAddressOverItsRateGets429AndOthersGoOn(t *testing.T) {
	r := start(t, with(slowRate))
	behindProxy := func(address string) http.Header {
		return http.Header{"Origin": {shopOrigin}, "X-Forwarded-For": {address}}
	}
	got := r.visit(behindProxy("192.0.2.1"), strings.Repeat(transactionLine, 200))
	got.requireFailure(t, http.StatusTooManyRequests, r.traces.SpanCount(), "rate limit exceeded")
	assert.GreaterOrEqual(t, got.Accepted, 50)
	assert.Equal(t, shopOrigin, got.header.Get("Access-Control-Allow-Origin"), "the page can read the answer")
	assert.Equal(t, map[string]int64{"rate_limit": 1}, r.failedStreams())

	assert.Equal(t, http.StatusAccepted, r.visit(behindProxy("192.0.2.2"), strings.Repeat(transactionLine, 50)).status)
	assert.Equal(t, 200, r.post(strings.Repeat(transactionLine, 200)).Accepted, "the backend route is not limited")
}

func TestNestedEventsCountTowardsTheRate(t *testing.T) {
	r := start(t, with(slowRate))
	got := r.request(http.MethodPost, rumV3Path, pageMetadataV3+transactionV3(200)+transactionV3(1), nil)
	require.Equal(t, http.StatusTooManyRequests, got.status, got.body)
	assert.Equal(t, 201, r.traces.SpanCount())
	r.visit(nil).requireFailure(t, http.StatusTooManyRequests, 0, "rate limit exceeded")
	r.request(http.MethodGet, rumPollPath, "", nil).requireFailure(t, http.StatusTooManyRequests, 0, "rate limit exceeded")
}

func TestChangingAddressGainsNoBucket(t *testing.T) {
	limiter, err := newRateLimiter(RateLimitConfig{EventsPerSecond: 1, Burst: 1, Addresses: 3})
	require.NoError(t, err)
	bucket := func(address string) *rate.Limiter { return limiter.bucketOf(netip.MustParseAddr(address)) }
	assert.Same(t, bucket("2001:db8::1"), bucket("2001:db8::ffff:0:0:2"))
	assert.NotSame(t, bucket("2001:db8::1"), bucket("2001:db8:0:1::1"))

	distinct := map[*rate.Limiter]bool{}
	for i := range byte(200) {
		distinct[limiter.bucketOf(netip.AddrFrom4([4]byte{192, 0, 2, i}))] = true
	}
	assert.Len(t, distinct, 3)
}

func TestAPageIsNotToldWhyThePipelineRefused(t *testing.T) {
	got := start(t, with(`rum: {}`), refuseTracesAfter(0)).visit(from(shopOrigin), transactionLine)
	got.requireFailure(t, http.StatusServiceUnavailable, 0, "the pipeline refused the events")
	assert.NotContains(t, got.body, "the disk is full")
}
