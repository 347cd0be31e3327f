package sqlexporter

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/exporter/exportertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/exporter/sqlexporter/internal/metadata"
)

func configWith(t *testing.T, shop string) *Config {
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "shop.yaml"), []byte(shop), 0o600))
	cfg := createDefaultConfig().(*Config)
	cfg.Database, cfg.Definitions = configopaque.String(filepath.Join(folder, "spanfold.db")), []string{folder}
	return cfg
}

func count(t *testing.T, cfg *Config, table string) (n int) {
	db, err := sql.Open("sqlite", string(cfg.Database))
	require.NoError(t, err)
	require.NoError(t, db.QueryRowContext(t.Context(), "SELECT count(*) FROM "+table).Scan(&n))
	require.NoError(t, db.Close())
	return n
}

func oneRequest() ptrace.Traces {
	traces := ptrace.NewTraces()
	root := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	root.SetTraceID(pcommon.TraceID{1})
	root.SetSpanID(pcommon.SpanID{1})
	return traces
}

func TestSignalsShareOneStoreAndReturnAfterTheCommit(t *testing.T) {
	ctx, factory, set := t.Context(), NewFactory(), exportertest.NewNopSettings(metadata.Type)
	cfg := configWith(t, "columns: [{name: calls, take: count}]")
	traces, err := factory.CreateTraces(ctx, set, cfg)
	require.NoError(t, err)
	logs, err := factory.CreateLogs(ctx, set, cfg)
	require.NoError(t, err)
	metrics, err := factory.CreateMetrics(ctx, set, cfg)
	require.NoError(t, err)
	for _, c := range []component.Component{traces, logs, metrics} {
		require.NoError(t, c.Start(ctx, componenttest.NewNopHost()))
	}

	request := oneRequest()
	request.MarkReadOnly()
	require.NoError(t, traces.ConsumeTraces(ctx, request))
	assert.Equal(t, 1, count(t, cfg, "shop_request"))
	require.NoError(t, traces.Shutdown(ctx))

	record := plog.NewLogs()
	record.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	require.NoError(t, logs.ConsumeLogs(ctx, record))
	assert.Equal(t, 1, count(t, cfg, "logs"))
	require.NoError(t, logs.Shutdown(ctx))

	point := pmetric.NewMetrics()
	point.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty().SetEmptyGauge().DataPoints().AppendEmpty()
	require.NoError(t, metrics.ConsumeMetrics(ctx, point))
	assert.Equal(t, 1, count(t, cfg, "metrics"))
	require.NoError(t, metrics.Shutdown(ctx))
	assert.NoFileExists(t, string(cfg.Database)+"-wal", "the last shutdown closes the database")
}

func TestShutdownStoresWhatIsQueued(t *testing.T) {
	cfg := configWith(t, "columns: [{name: calls, take: count}]")
	queue := map[string]any{"sending_queue": map[string]any{"batch": map[string]any{"flush_timeout": "1h"}}}
	require.NoError(t, confmap.NewFromStringMap(queue).Unmarshal(cfg))
	traces, err := NewFactory().CreateTraces(t.Context(), exportertest.NewNopSettings(metadata.Type), cfg)
	require.NoError(t, err)
	require.NoError(t, traces.Start(t.Context(), componenttest.NewNopHost()))
	require.NoError(t, traces.ConsumeTraces(t.Context(), oneRequest()))
	assert.Zero(t, count(t, cfg, "requests"))
	require.NoError(t, traces.Shutdown(t.Context()))
	assert.Equal(t, 1, count(t, cfg, "requests"))
}

func TestWrongDefinitionStopsTheStart(t *testing.T) {
	cfg := configWith(t, "columns:\n  - {name: calls, take: count, when: 'span.nothing == 1'}")
	traces, err := NewFactory().CreateTraces(t.Context(), exportertest.NewNopSettings(metadata.Type), cfg)
	require.NoError(t, err)
	require.ErrorContains(t, traces.Start(t.Context(), componenttest.NewNopHost()), "shop.yaml:2")
	require.NoError(t, traces.Shutdown(t.Context()))
	assert.NoFileExists(t, string(cfg.Database))
}

func TestValidate(t *testing.T) {
	require.NoError(t, createDefaultConfig().(*Config).Validate())
	require.ErrorContains(t, (&Config{CacheBytes: 1}).Validate(), "database is empty")
	require.ErrorContains(t, (&Config{Database: "a.db"}).Validate(), "cache_bytes")
}
