package banner

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

func TestSummaryShowsWhatIsInUseAndNoSecrets(t *testing.T) {
	conf, err := resolve(t, `yaml:
receivers:
  elastic_intake/public: {endpoint: "[::]:8201", tls: {cert_file: cert.pem}}
  elastic_intake/unused: {endpoint: "127.0.0.1:8202"}
  otlp: {protocols: {http: {endpoint: "[::1]:4318"}}}
exporters:
  otlp_http: {endpoint: "https://me:secret@otlp.example.com/in?key=secret"}
  kafka: {brokers: ["k1:9092", "k2:9092"]}
  clickhouse: {endpoint: "tcp://me:secret@db:9000?password=secret"}
extensions:
  viewer: {endpoint: "127.0.0.1:8281", database: "postgres://me:secret@db/spans"}
  viewer/unused: {endpoint: "127.0.0.1:8282"}
service:
  extensions: [viewer]
  pipelines:
    traces: {receivers: [otlp, elastic_intake/public], exporters: [otlp_http]}
    logs: {receivers: [otlp], exporters: [otlp_http, kafka, clickhouse]}
`)
	require.NoError(t, err)
	assert.Equal(t, ""+
		"  Elastic APM agents   ELASTIC_APM_SERVER_URL=https://localhost:8201 (and every other address of this machine)\n"+
		"  OTLP over HTTP       http://[::1]:4318\n"+
		"  Forwarding to        https://otlp.example.com/in\n"+
		"  Writing to Kafka     k1:9092, k2:9092\n"+
		"  ClickHouse           tcp://db:9000\n"+
		"  Viewer               http://127.0.0.1:8281\n"+
		"  Viewer's database    postgres://db:5432/spans\n", summarize(settings.Of(conf)))
}

func TestSummarySaysHowLongDataIsKept(t *testing.T) {
	for want, keys := range map[string]string{
		"for 7 days":                 "retention: 168h0m0s",
		"for ever":                   "retention: 0s",
		"for 1h30m0s, within 64 MiB": "retention: 90m, max_size: 67108864",
	} {
		conf, err := resolve(t, "yaml:{exporters: {sql: {"+keys+"}}, service: {pipelines: {logs: {exporters: [sql]}}}}")
		require.NoError(t, err)
		assert.Contains(t, summarize(settings.Of(conf)), "  Data is kept         "+want+" (")
	}
}
