package record

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

func newEncoder(t *testing.T) *Encoder {
	pools, err := definition.Load(nil)
	require.NoError(t, err)
	folder, err := fold.New(pools, componenttest.NewNopTelemetrySettings())
	require.NoError(t, err)
	return NewEncoder(folder)
}

// The ids are those that a released version stored for the same data.
func TestSharedRecordsKeepTheirIDs(t *testing.T) {
	metrics, err := new(pmetric.JSONUnmarshaler).UnmarshalMetrics([]byte(`{"resourceMetrics":[{
		"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"shop"}}],"droppedAttributesCount":1},
		"scopeMetrics":[{"scope":{"name":"pg"},"metrics":[
			{"name":"heap","unit":"By","gauge":{"dataPoints":[{"asInt":"1"}]}},
			{"name":"calls","sum":{"isMonotonic":true,"aggregationTemporality":1,"dataPoints":[{"asInt":"1"}]}}]}]}]}`))
	require.NoError(t, err)
	logs, err := new(plog.JSONUnmarshaler).UnmarshalLogs([]byte(`{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"attributes":[
		{"key":"exception.message","value":{"stringValue":"order 7 is gone"}},{"key":"exception.stacktrace","value":{"stringValue":"?"}}]}]}]}]}`))
	require.NoError(t, err)
	e := newEncoder(t)
	m, l := e.Metrics(t.Context(), metrics), e.Logs(t.Context(), logs)
	assert.Equal(t, []int64{-3375012775492383199, 4997523997042385295, -304060231340859292, 5984654862343404911, -5466956485037433251, 3329959187082359996},
		[]int64{m.Resources[0].ID, m.Scopes[0].ID, m.Series[0].ID, m.Series[1].ID, l.ErrorGroups[0].ID, l.AttributeSets[0].ID})
}

func TestOnlyASpanThatLosesSomethingHasAnExactCopy(t *testing.T) {
	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	require.NoError(t, spans.AppendEmpty().Attributes().FromRaw(map[string]any{"text": "\"é\\\n\x01😀", "list": []any{true, nil, 1e-300}}))
	spans.AppendEmpty().Attributes().PutStr("text", "a\x00b")
	batch := newEncoder(t).Traces(t.Context(), traces)
	assert.Nil(t, batch.Spans[0].Exact)
	assert.NotNil(t, batch.Spans[1].Exact)
}

func TestSharingForgetsPastItsBudget(t *testing.T) {
	var e Encoder
	m, padding := pcommon.NewMap(), strings.Repeat("x", 1<<20)
	for i := range 2 * maxSetBytes >> 20 {
		m.PutStr("code.stacktrace", fmt.Sprint(i, padding))
		e.newBuilder().splitAttributes(0, m)
		require.LessOrEqual(t, len(e.sharing.sets.entries), maxSetBytes>>20)
	}
}
