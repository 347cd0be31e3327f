package logdefinitionprocessor

import (
	"context"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spanfold/spanfold/processor/logdefinitionprocessor/internal/metadatatest"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// testSpan is a root of 100 ms if it has no parent, and otherwise a query of id ms.
type testSpan struct{ trace, id, parent byte }

func batchOf(spans ...testSpan) ptrace.Traces {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", "shop")
	list := resource.ScopeSpans().AppendEmpty().Spans()
	for _, s := range spans {
		span := list.AppendEmpty()
		span.SetTraceID(pcommon.TraceID{15: s.trace})
		span.SetSpanID(pcommon.SpanID{7: s.id})
		span.SetParentSpanID(pcommon.SpanID{7: s.parent})
		duration := 100 * time.Millisecond
		if span.SetName("GET /books"); s.parent != 0 {
			span.SetName("SELECT")
			span.Attributes().PutStr("db.system.name", "sqlite")
			duration = time.Duration(s.id) * time.Millisecond
		}
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(noon))
		span.SetEndTimestamp(pcommon.NewTimestampFromTime(noon.Add(duration)))
	}
	return traces
}

func spansOf(traces ptrace.Traces) ptrace.SpanSlice {
	return traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans()
}

func rowOn(span ptrace.Span, table string) map[string]any {
	row := map[string]any{}
	for key, value := range span.Attributes().All() {
		if column, ok := strings.CutPrefix(key, "spanfold."+table+"."); ok {
			row[column] = value.AsRaw()
		}
	}
	return row
}

type rig struct {
	t         *testing.T
	processor processor.Traces
	sink      consumertest.TracesSink
	telemetry *componenttest.Telemetry
	logs      *observer.ObservedLogs
}

func newRig(t *testing.T, change func(*Config)) *rig {
	t.Helper()
	config := createDefaultConfig().(*Config)
	change(config)
	require.NoError(t, config.Validate())

	core, logs := observer.New(zap.InfoLevel)
	r := &rig{t: t, telemetry: componenttest.NewTelemetry(), logs: logs}
	settings := metadatatest.NewSettings(r.telemetry)
	settings.Logger = zap.New(core)
	var err error
	r.processor, err = NewFactory().CreateTraces(t.Context(), settings, config, &r.sink)
	require.NoError(t, err)
	require.NoError(t, r.processor.Start(t.Context(), componenttest.NewNopHost()))
	t.Cleanup(func() {
		assert.NoError(t, r.processor.Shutdown(context.Background()))
		assert.NoError(t, r.telemetry.Shutdown(context.Background()))
	})
	return r
}

func defaults(*Config) {}

// send returns the spans as the next consumer got them.
func (r *rig) send(spans ...testSpan) ptrace.SpanSlice {
	r.t.Helper()
	return r.sendBatch(batchOf(spans...))
}

func (r *rig) sendBatch(batch ptrace.Traces) ptrace.SpanSlice {
	r.t.Helper()
	sent := batch.SpanCount()
	r.sink.Reset()
	require.NoError(r.t, r.processor.ConsumeTraces(r.t.Context(), batch))
	require.Equal(r.t, sent, r.sink.SpanCount(), "spans pass straight through")
	return spansOf(r.sink.AllTraces()[0])
}

func (r *rig) counted(name, key string) map[string]int64 {
	r.t.Helper()
	found, err := r.telemetry.GetMetric("otelcol_log_definition_" + name)
	require.NoError(r.t, err)
	counts := map[string]int64{}
	for _, point := range found.Data.(metricdata.Sum[int64]).DataPoints {
		value, _ := point.Attributes.Value(attribute.Key(key))
		counts[value.AsString()] = point.Value
	}
	return counts
}

func writeDefinition(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "shop.yaml")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestRootCarriesTheRowSoFar(t *testing.T) {
	r := newRig(t, defaults)
	assert.Empty(t, rowOn(r.send(testSpan{1, 2, 1}).At(0), "requests"))

	out := r.send(testSpan{1, 3, 1}, testSpan{1, 1, 0}, testSpan{1, 4, 1})
	assert.Empty(t, rowOn(out.At(0), "requests"))
	assert.Empty(t, rowOn(out.At(2), "requests"))
	assert.Equal(t, map[string]any{
		"trace_id": "00000000000000000000000000000001", "request_id": "0000000000000001",
		"start_time": "2026-03-01T12:00:00.000000Z", "duration": int64(1_000_000), "duration_ms": 100.0,
		"service_name": "shop", "request_name": "GET /books", "failed": false, "weight": 1.0,
		"span_count": int64(4), "failed_spans": int64(0), "dropped_spans": int64(0),
		"db_calls": int64(3), "db_time_ms": 9.0, "http_calls": int64(0), "error_count": int64(0), "spanfold_revision": int64(4),
	}, rowOn(out.At(1), "requests"))
}

func TestLastLateSpanCarriesANewerRevision(t *testing.T) {
	r := newRig(t, defaults)
	first := rowOn(r.send(testSpan{1, 1, 0}).At(0), "requests")

	out := r.send(testSpan{1, 2, 1}, testSpan{1, 3, 1})
	assert.Empty(t, rowOn(out.At(0), "requests"))
	want := maps.Clone(first)
	maps.Copy(want, map[string]any{"span_count": int64(3), "db_calls": int64(2), "db_time_ms": 5.0, "spanfold_revision": int64(3)})
	assert.Equal(t, want, rowOn(out.At(1), "requests"))

	assert.Equal(t, want, rowOn(r.send(testSpan{1, 3, 1}).At(0), "requests"), "a resent span counts once and carries the row again")
}

func TestHighestRevisionIsTheSameForAnyOrderBatchingAndRepetition(t *testing.T) {
	const traces, spansEach = 20, 9
	random := rand.New(rand.NewPCG(1, 2))
	var spans []testSpan
	for trace := byte(1); trace <= traces; trace++ {
		for id := byte(1); id <= spansEach; id++ {
			for range 1 + random.IntN(2) {
				spans = append(spans, testSpan{trace, id, id / 2})
			}
		}
	}
	random.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })

	r := newRig(t, defaults)
	var senders sync.WaitGroup
	for len(spans) > 0 {
		size := min(len(spans), 1+random.IntN(12))
		batch := batchOf(spans[:size]...)
		spans = spans[size:]
		senders.Go(func() { assert.NoError(t, r.processor.ConsumeTraces(t.Context(), batch)) })
	}
	senders.Wait()

	final := map[pcommon.TraceID]bool{}
	for _, batch := range r.sink.AllTraces() {
		for _, span := range spansOf(batch).All() {
			row := rowOn(span, "requests")
			if revision, _ := row["spanfold_revision"].(int64); revision >= spansEach {
				final[span.TraceID()] = true
				assert.EqualValues(t, 5, row["db_calls"], "the innermost of the nested queries")
				assert.EqualValues(t, 5+6+7+8+9, row["db_time_ms"])
			}
		}
	}
	assert.Len(t, final, traces)
}

func TestOwnPoolAppliesOnlyWhereItMatches(t *testing.T) {
	path := writeDefinition(t, "columns:\n  - {name: system, value: 'span.attributes[\"db.system.name\"]', type: string}\n")
	r := newRig(t, func(c *Config) { c.Definitions = []string{path} })
	out := r.send(testSpan{1, 2, 1}, testSpan{1, 1, 0}, testSpan{2, 1, 0})
	assert.Equal(t, "sqlite", rowOn(out.At(1), "shop_request")["system"])
	assert.Empty(t, rowOn(out.At(2), "shop_request"))
}

func TestRowOfAnEarlierCollectorIsReplaced(t *testing.T) {
	batch := batchOf(testSpan{1, 1, 0})
	attributes := spansOf(batch).At(0).Attributes()
	attributes.PutDouble("spanfold.requests.db_time_ms", 99)
	attributes.PutInt("spanfold.other_request.kept", 1)

	root := newRig(t, defaults).sendBatch(batch).At(0)
	assert.NotContains(t, rowOn(root, "requests"), "db_time_ms")
	assert.Contains(t, rowOn(root, "other_request"), "kept")
}

func TestSpansWithoutIdsGetTheirOwn(t *testing.T) {
	out := newRig(t, defaults).send(testSpan{0, 1, 0}, testSpan{0, 2, 0}, testSpan{0, 1, 0}, testSpan{1, 0, 0})
	assert.NotEqual(t, out.At(0).TraceID(), out.At(1).TraceID())
	assert.Equal(t, out.At(0).TraceID(), out.At(2).TraceID(), "a repeat")
	assert.Equal(t, out.At(3).SpanID().String(), rowOn(out.At(3), "requests")["request_id"])
	assert.NotEmpty(t, out.At(3).SpanID().String())
}

func TestTinyBudgetIsCountedAndLoggedAndCostsNoSpan(t *testing.T) {
	r := newRig(t, func(c *Config) { c.MaxBytes = 1 })
	r.send(testSpan{1, 2, 1}, testSpan{2, 2, 1})
	out := r.send(testSpan{1, 3, 1}, testSpan{1, 1, 0})

	assert.EqualValues(t, 1, rowOn(out.At(1), "requests")["db_calls"], "the batch at hand is folded whole")
	assert.Equal(t, map[string]int64{"waiting": 2, "settled": 1}, r.counted("evicted_traces", "reason"))
	require.Equal(t, 1, r.logs.Len(), "a line a minute")
	assert.Equal(t, zap.WarnLevel, r.logs.All()[0].Level)
	assert.EqualValues(t, 2, r.logs.All()[0].ContextMap()["waiting"])
}

func TestIdleProcessorForgetsOldTraces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, func(c *Config) { c.MaxAge = time.Minute })
		r.send(testSpan{1, 2, 1}, testSpan{2, 2, 1})
		time.Sleep(50 * time.Second)
		assert.EqualValues(t, 1, rowOn(r.send(testSpan{1, 1, 0}).At(0), "requests")["db_calls"])

		time.Sleep(10*time.Second + sweepInterval)
		synctest.Wait()
		assert.Equal(t, map[string]int64{"expired": 1}, r.counted("evicted_traces", "reason"))
		assert.EqualValues(t, 0, rowOn(r.send(testSpan{2, 1, 0}).At(0), "requests")["db_calls"])
	})
}

func TestBadValuesAreCountedAndLoggedOnce(t *testing.T) {
	path := writeDefinition(t, "columns:\n  - {name: number, value: span.name, type: integer}\n")
	r := newRig(t, func(c *Config) { c.Definitions = []string{path} })
	r.send(testSpan{1, 2, 1}, testSpan{1, 1, 0})

	assert.Equal(t, map[string]int64{"number": 2}, r.counted("bad_values", "column"))
	require.Equal(t, 1, r.logs.Len())
	assert.Equal(t, path+":2", r.logs.All()[0].ContextMap()["definition"])
}

func TestValidateNamesTheCause(t *testing.T) {
	wrongExpression := writeDefinition(t, "columns:\n  - name: calls\n    when: span.nme == 1\n    take: count\n")
	for cause, change := range map[string]func(*Config){
		"max_bytes":    func(c *Config) { c.MaxBytes = 0 },
		"max_age":      func(c *Config) { c.MaxAge = -time.Second },
		"nowhere.yaml": func(c *Config) { c.Definitions = []string{"nowhere.yaml"} },
		"shop.yaml:3":  func(c *Config) { c.Definitions = []string{wrongExpression} },
	} {
		config := createDefaultConfig().(*Config)
		change(config)
		assert.ErrorContains(t, config.Validate(), cause)
	}
}

func TestAnonymizeOnlyHashesAndAddsNoRow(t *testing.T) {
	path := writeDefinition(t, "columns:\n  - {name: buyer, value: 'span.attributes[\"user.id\"]', anonymized: true}\n")
	send := func(anonymizeOnly bool) ptrace.Span {
		r := newRig(t, func(c *Config) {
			c.Definitions, c.AnonymizationKey, c.AnonymizeOnly = []string{path}, "a secret of more than thirty-two bytes", anonymizeOnly
		})
		batch := batchOf(testSpan{1, 1, 0})
		spansOf(batch).At(0).Attributes().PutStr("user.id", "u-17")
		return r.sendBatch(batch).At(0)
	}
	folded, anonymized := send(false), send(true)

	user := anonymized.Attributes().AsRaw()["user.id"]
	assert.NotEqual(t, "u-17", user)
	assert.Equal(t, folded.Attributes().AsRaw()["user.id"], user)
	assert.NotEmpty(t, rowOn(folded, "requests"))
	assert.Empty(t, rowOn(anonymized, "requests"))
}
