package elasticintakereceiver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/client"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

const pollPath = agentConfigPath + "?service.name=shop"

// with configures the receiver in YAML.
func with(text string) func(*rig) {
	return func(r *rig) {
		config, err := loadConfig(r.t, text)
		require.NoError(r.t, err)
		config.ServerConfig.NetAddr = r.config.ServerConfig.NetAddr
		r.config = config
	}
}

func authorized(value string) http.Header { return http.Header{"Authorization": {value}} }

func TestATokenOrAKeyAdmitsAndIsNeverShown(t *testing.T) {
	r := start(t, with(`{secret_token: s3cret, api_keys: [s3cre+one=, s3cre+two=]}`))
	for authorization, want := range map[string]string{
		"":                  "a secret token or an API key is required",
		"Basic s3cret":      "a secret token or an API key is required",
		"Bearer":            "the secret token is wrong",
		"Bearer s3cret2":    "the secret token is wrong",
		"Bearer s3cre+one=": "the secret token is wrong",
		"ApiKey s3cret":     "the API key is wrong",
		"ApiKey":            "the API key is wrong",
	} {
		got := r.request(http.MethodPost, eventsPath, metadataLine+transactionLine, authorized(authorization))
		got.requireFailure(t, http.StatusUnauthorized, 0, want)
		assert.NotContains(t, got.body, "s3cre")
		r.request(http.MethodGet, pollPath, "", authorized(authorization)).requireFailure(t, http.StatusUnauthorized, 0, want)

		info := r.request(http.MethodGet, "/", "", authorized(authorization))
		assert.Equal(t, http.StatusOK, info.status)
		assert.Empty(t, info.body)
	}
	assert.Zero(t, r.traces.SpanCount())
	assert.NotContains(t, fmt.Sprint(r.logged.All()), "s3cre")
	assert.Equal(t, map[string]int64{"unauthorized": 14}, r.failedStreams())
	assert.Equal(t, 10, r.logged.FilterMessage("A request was refused: unauthorized").Len(), "the log is not flooded")

	for _, authorization := range []string{"Bearer s3cret", "ApiKey s3cre+one=", "apikey s3cre+two="} {
		header := authorized(authorization)
		assert.Equal(t, http.StatusAccepted, r.request(http.MethodPost, eventsPath, metadataLine+transactionLine, header).status)
		assert.Equal(t, http.StatusOK, r.request(http.MethodGet, pollPath, "", header).status)
		assert.Contains(t, r.request(http.MethodGet, "/", "", header).body, "version")
	}
	assert.Equal(t, 3, r.traces.SpanCount())
}

func TestKeysAloneDoNotAdmitAnEmptyToken(t *testing.T) {
	r := start(t, with(`{secret_token: "", api_keys: [a2V5]}`))
	r.request(http.MethodGet, pollPath, "", authorized("Bearer ")).requireFailure(t, http.StatusUnauthorized, 0, "an API key is required")
}

// tenantAuthenticator takes a password from a header or a query parameter, and quotes a wrong one.
type tenantAuthenticator struct {
	component.StartFunc
	component.ShutdownFunc
}

func (tenantAuthenticator) Authenticate(ctx context.Context, sources map[string][]string) (context.Context, error) {
	sent := slices.Concat(sources["Authorization"], sources["password"])
	if !slices.Contains(sent, "right") {
		return ctx, errors.New(fmt.Sprint("unknown: ", sent))
	}
	info := client.FromContext(ctx)
	info.Metadata = client.NewMetadata(map[string][]string{"tenant": {"acme"}})
	return client.NewContext(ctx, info), nil
}

func TestAnAuthenticatorGuardsTheBackendAlone(t *testing.T) {
	tenants := make(chan []string, 4)
	r := start(t, with(`{auth: {authenticator: tenant, request_params: [password]}, secret_token: t0ken, rum: {}}`), func(r *rig) {
		r.extensions = map[component.ID]component.Component{component.MustNewID("tenant"): tenantAuthenticator{}}
		r.gate = func(ctx context.Context, _ ptrace.Traces) error {
			tenants <- client.FromContext(ctx).Metadata.Get("tenant")
			return nil
		}
	})
	stream := metadataLine + transactionLine
	r.request(http.MethodPost, eventsPath, stream, authorized("s3cret")).requireFailure(t, http.StatusUnauthorized, 0, "unknown")
	r.request(http.MethodGet, pollPath, "", nil).requireFailure(t, http.StatusUnauthorized, 0, "unknown")
	assert.NotContains(t, fmt.Sprint(r.logged.All()), "s3cret")
	info := r.request(http.MethodGet, "/", "", nil)
	assert.Equal(t, http.StatusOK, info.status)
	assert.Empty(t, info.body)

	assert.Contains(t, r.request(http.MethodGet, "/", "", authorized("right")).body, "version")
	require.Equal(t, http.StatusAccepted, r.request(http.MethodPost, eventsPath, stream, authorized("right")).status)
	assert.Equal(t, []string{"acme"}, <-tenants)
	require.Equal(t, http.StatusAccepted, r.request(http.MethodPost, eventsPath+"?password=right", stream, nil).status)
	assert.Equal(t, []string{"acme"}, <-tenants)
	require.Equal(t, http.StatusAccepted, r.request(http.MethodPost, eventsPath, stream, authorized("Bearer t0ken")).status)
	assert.Empty(t, <-tenants)
	require.Equal(t, http.StatusAccepted, r.visit(from(shopOrigin), transactionLine).status)
	assert.Empty(t, <-tenants)
}

func TestAPageCannotUseTheBackendRoutes(t *testing.T) {
	r := start(t, with(`rum: {}`))
	for _, origin := range []string{shopOrigin, "null"} {
		r.request(http.MethodPost, eventsPath, metadataLine+transactionLine, from(origin)).requireFailure(t, http.StatusForbidden, 0, "not for browsers")
		r.request(http.MethodGet, pollPath, "", from(origin)).requireFailure(t, http.StatusForbidden, 0, "not for browsers")
		r.request(http.MethodGet, "/", "", from(origin)).requireFailure(t, http.StatusForbidden, 0, "not for browsers")
	}
	assert.Zero(t, r.traces.SpanCount())

	likeNodeFetch := http.Header{"Sec-Fetch-Mode": {"cors"}}
	assert.Equal(t, http.StatusAccepted, r.request(http.MethodPost, eventsPath, metadataLine+transactionLine, likeNodeFetch).status)
}

func TestForwardedHeadersCountOnlyFromTrustedProxies(t *testing.T) {
	trusted, err := parseProxies([]string{"10.0.0.0/8", "::1"})
	require.NoError(t, err)
	const proxy, forwardedFor = "10.0.0.1:80", "X-Forwarded-For"
	for name, c := range map[string]struct {
		peer   string
		header http.Header
		want   string
	}{
		"a stranger":         {"192.0.2.1:80", http.Header{forwardedFor: {"192.0.2.9"}, "X-Real-Ip": {"192.0.2.9"}, "Forwarded": {"for=192.0.2.9"}}, "192.0.2.1"},
		"no header":          {proxy, nil, "10.0.0.1"},
		"a made-up start":    {proxy, http.Header{forwardedFor: {"192.0.2.9, 192.0.2.1, 10.0.0.2"}}, "192.0.2.1"},
		"two lines":          {proxy, http.Header{forwardedFor: {"192.0.2.9", "192.0.2.1:4711"}}, "192.0.2.1"},
		"no address":         {proxy, http.Header{forwardedFor: {"192.0.2.9, unknown"}}, "10.0.0.1"},
		"a second header":    {proxy, http.Header{forwardedFor: {"192.0.2.1"}, "Forwarded": {"for=192.0.2.9"}}, "192.0.2.1"},
		"X-Real-IP":          {"[::1]:80", http.Header{"X-Real-Ip": {"2001:db8::1"}}, "2001:db8::1"},
		"Forwarded":          {proxy, http.Header{"Forwarded": {`for=192.0.2.9, proto=https;For="[2001:db8::1]:4711"`}}, "2001:db8::1"},
		"IPv4 inside of six": {"[::ffff:10.0.0.1]:80", http.Header{forwardedFor: {"::ffff:192.0.2.1"}}, "192.0.2.1"},
	} {
		assert.Equal(t, c.want, trusted.clientOf(&http.Request{RemoteAddr: c.peer, Header: c.header}).String(), name)
	}
}
