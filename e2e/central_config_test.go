package e2e

import (
	"fmt"
	"net/http"
	"syscall"
	"testing"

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

func TestNodeAgentAppliesAChangedCentralSetting(t *testing.T) {
	s := startGuarded(t)
	shop, url := startNodeShop(t, s, "ELASTIC_APM_SECRET_TOKEN=shop-token", "ELASTIC_APM_METRICS_INTERVAL=0s")
	shop.awaitOutput("updated transactionMaxSpans: 100")

	// Right after a poll, since an agent that finds the port closed waits five minutes for the next.
	s.writeFile("guarded.yaml", fmt.Sprintf(guardedConfig, 0))
	require.NoError(t, s.cmd.Process.Signal(syscall.SIGHUP))
	shop.awaitOutput("updated transactionMaxSpans: 0")

	visitShop(t, url+"/checkout", http.StatusCreated)
	s.awaitRows(`SELECT span_count, dropped_spans > 0 FROM requests WHERE url_path = '/checkout'`, "1|1")
}
