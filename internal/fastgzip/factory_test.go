package fastgzip

import (
	"compress/gzip"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/exportertest"
	"go.opentelemetry.io/collector/exporter/otlphttpexporter"
	"go.opentelemetry.io/collector/pdata/plog"
)

// arrival is a request as the backend got it.
type arrival struct {
	encoding, text string
	length         int64
}

// export sends one log record by the exporter of that name, to a backend that redirects it once.
func export(t *testing.T, name string, settings map[string]any, text string, host extensions) arrival {
	t.Helper()
	arrived := make(chan arrival, 1)
	routes := http.NewServeMux()
	routes.Handle("/v1/logs", http.RedirectHandler("/moved", http.StatusTemporaryRedirect))
	routes.HandleFunc("/moved", func(_ http.ResponseWriter, r *http.Request) {
		got, body := arrival{encoding: r.Header.Get("Content-Encoding"), length: r.ContentLength}, io.Reader(r.Body)
		var err error
		if got.encoding == "gzip" {
			if body, err = gzip.NewReader(body); !assert.NoError(t, err) {
				return
			}
		}
		plain, err := io.ReadAll(body)
		assert.NoError(t, err)
		logs, err := (&plog.ProtoUnmarshaler{}).UnmarshalLogs(plain)
		if assert.NoError(t, err) {
			got.text = logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords().At(0).Body().Str()
		}
		arrived <- got
	})
	backend := httptest.NewServer(routes)
	defer backend.Close()

	stock, kind := otlphttpexporter.NewFactory(), component.MustNewType(name)
	factories := map[component.Type]exporter.Factory{stock.Type(): stock, kind: stock}
	Install(factories)
	require.NotSame(t, stock, factories[kind])
	config := factories[kind].CreateDefaultConfig()
	settings["endpoint"], settings["sending_queue::enabled"], settings["retry_on_failure::enabled"] = backend.URL, false, false
	require.NoError(t, confmap.NewFromStringMap(settings).Unmarshal(config))
	before := *config.(*otlphttpexporter.Config)
	sender, err := factories[kind].CreateLogs(t.Context(), exportertest.NewNopSettings(kind), config)
	require.NoError(t, err)
	assert.Equal(t, &before, config, "the other signals get the same configuration")
	require.NoError(t, sender.Start(t.Context(), host))
	defer func() { assert.NoError(t, sender.Shutdown(context.Background())) }()

	logs := plog.NewLogs()
	logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty().Body().SetStr(text)
	require.NoError(t, sender.ConsumeLogs(t.Context(), logs))
	require.Len(t, arrived, 1)
	return <-arrived
}

func TestTheBackendGetsWhatWasConfigured(t *testing.T) {
	const huffmanOnly = -2
	text := strings.Repeat("The shelf is empty. ", 5000)
	for title, c := range map[string]struct {
		name            string
		settings        map[string]any
		encoding        string
		atLeast, atMost int64
	}{
		"the default":    {"otlp_http", map[string]any{}, "gzip", 1, 1000},
		"the older name": {"otlphttp", map[string]any{}, "gzip", 1, 1000},
		"a level":        {"otlp_http", map[string]any{"compression_params::level": huffmanOnly}, "gzip", 30_000, 60_000},
		"no compression": {"otlp_http", map[string]any{"compression": "none"}, "", 100_000, 101_000},
	} {
		t.Run(title, func(t *testing.T) {
			got := export(t, c.name, c.settings, text, nil)
			assert.Equal(t, text, got.text)
			assert.Equal(t, c.encoding, got.encoding)
			assert.GreaterOrEqual(t, got.length, c.atLeast)
			assert.LessOrEqual(t, got.length, c.atMost)
		})
	}
}

// signer is an authenticator that notes the body which it would sign.
type signer struct {
	component.StartFunc
	component.ShutdownFunc
	next   http.RoundTripper
	length int64
}

func (s *signer) RoundTripper(next http.RoundTripper) (http.RoundTripper, error) {
	s.next = next
	return s, nil
}

func (s *signer) RoundTrip(r *http.Request) (*http.Response, error) {
	s.length = r.ContentLength
	return s.next.RoundTrip(r)
}

func TestAnAuthenticatorSeesTheBodyThatIsSent(t *testing.T) {
	authenticator := &signer{}
	host := extensions{component.MustNewID("signer"): authenticator}
	got := export(t, "otlp_http", map[string]any{"auth::authenticator": "signer"}, strings.Repeat("The shelf is empty. ", 5000), host)
	assert.Equal(t, "gzip", got.encoding)
	assert.Equal(t, got.length, authenticator.length)
}
