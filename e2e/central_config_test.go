package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const guardedConfig = `
receivers:
  elastic_intake:
    secret_token: shop-token
    api_keys: [c2hvcDprZXk=]
    agent_config_max_age: 5s
    agent_config:
      - service: {name: node-shop}
        settings: {transaction_max_spans: "%d"}
exporters:
  sql: {database: spanfold.db}
service:
  pipelines:
    traces: {receivers: [elastic_intake], exporters: [sql]}
`

func startGuarded(t *testing.T) *spanfold {
	t.Helper()
	s := newSpanfoldWithConfig(t, "guarded.yaml")
	s.writeFile("guarded.yaml", fmt.Sprintf(guardedConfig, 100))
	s.start()
	return s
}

func TestNodeAgentAuthenticates(t *testing.T) {
	s := startGuarded(t)
	stranger, url := startNodeShop(t, s, "ELASTIC_APM_SERVICE_NAME=stranger", "ELASTIC_APM_SECRET_TOKEN=another-token")
	visitShop(t, url+"/stock", http.StatusOK)
	stranger.awaitOutput("APM Server transport error (401): Unexpected APM Server response\\n")

	_, url = startNodeShop(t, s, "ELASTIC_APM_SERVICE_NAME=with-key", "ELASTIC_APM_API_KEY=c2hvcDprZXk=")
	visitShop(t, url+"/stock", http.StatusOK)
	_, url = startNodeShop(t, s, "ELASTIC_APM_SERVICE_NAME=with-token", "ELASTIC_APM_SECRET_TOKEN=shop-token")
	visitShop(t, url+"/stock", http.StatusOK)

	s.awaitRows(`SELECT service_name FROM requests ORDER BY 1`, "with-key", "with-token")
	assert.NotRegexp(t, "shop-token|another-token|c2hvcDprZXk", s.output())
}

// patientPolls repeats a poll that meets a reload, after which the agent would wait five minutes for the next.
type patientPolls struct{ http.RoundTripper }

func (p patientPolls) RoundTrip(r *http.Request) (*http.Response, error) {
	for {
		response, err := p.RoundTripper.RoundTrip(r)
		if r.Method != http.MethodGet || r.Context().Err() != nil || err == nil && response.StatusCode != http.StatusServiceUnavailable {
			return response, err
		}
		if err == nil {
			_ = response.Body.Close() // nothing was wanted of it
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func TestNodeAgentAppliesAChangedCentralSetting(t *testing.T) {
	s := startGuarded(t)
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.Out.URL.Scheme, r.Out.URL.Host = "http", s.intake },
		Transport: patientPolls{&http.Transport{DisableKeepAlives: true}},
	})
	t.Cleanup(proxy.Close)
	shop, url := startNodeShop(t, s, "ELASTIC_APM_SERVER_URL="+proxy.URL, "ELASTIC_APM_SECRET_TOKEN=shop-token", "ELASTIC_APM_METRICS_INTERVAL=0s")
	shop.awaitOutput("updated transactionMaxSpans: 100")

	s.writeFile("guarded.yaml", fmt.Sprintf(guardedConfig, 0))
	require.NoError(t, s.cmd.Process.Signal(syscall.SIGHUP))
	shop.awaitOutput("updated transactionMaxSpans: 0")

	visitShop(t, url+"/checkout", http.StatusCreated)
	s.awaitRows(`SELECT span_count, dropped_spans > 0 FROM requests WHERE url_path = '/checkout'`, "1|1")
}
