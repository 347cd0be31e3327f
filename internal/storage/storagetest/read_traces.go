package storagetest

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/storage"
)

var roomy = storage.Budget{Records: 1000, Bytes: 1 << 20}

// readTrace also returns the numbers of the spans, in ascending order.
func readTrace(t *testing.T, reader storage.Reader, query storage.TraceQuery) (storage.Trace, []uint64) {
	t.Helper()
	trace, err := reader.Trace(t.Context(), query)
	require.NoError(t, err)
	var numbers []uint64
	for _, resource := range trace.Spans.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				id := span.SpanID()
				numbers = append(numbers, binary.BigEndian.Uint64(id[:]))
			}
		}
	}
	slices.Sort(numbers)
	return trace, numbers
}

func (suite) TestTraceHasItsEarliestSpansAndTheWantedOne(t *testing.T, d *Database) {
	spans := []Span{{Trace: 1, ID: 20, Parent: 15}, {Trace: 2, ID: 1}, Cart}
	for id := int64(19); id > 1; id-- {
		spans = append(spans, Span{Trace: 1, ID: id, Parent: 1})
	}
	Write(t, d.Open(""), spans...)
	reader := d.SettledClient()

	trace, numbers := readTrace(t, reader, storage.TraceQuery{ID: TraceID(1), Spans: storage.Unlimited})
	assert.Len(t, numbers, 20)
	assert.Equal(t, 20, trace.StoredSpans)

	query := storage.TraceQuery{ID: TraceID(1), Wanted: SpanID(20), Spans: storage.Budget{Records: 3, Bytes: 1 << 20}}
	trace, numbers = readTrace(t, reader, query)
	assert.Equal(t, []uint64{1, 2, 3, 15, 20}, numbers)
	assert.Equal(t, 20, trace.StoredSpans)

	query.Spans.Bytes = 1
	_, numbers = readTrace(t, reader, query)
	assert.Equal(t, []uint64{20}, numbers)

	trace, numbers = readTrace(t, reader, storage.TraceQuery{ID: TraceID(3), Spans: roomy, Errors: roomy, Logs: roomy, Rows: 10, TextLimit: 10})
	assert.Empty(t, numbers)
	assert.Zero(t, trace.StoredSpans+trace.Errors.Records.LogRecordCount()+trace.Logs.Records.LogRecordCount()+len(trace.Tables))
}

func (suite) TestTraceHasItsEarliestErrorsAndLogs(t *testing.T, d *Database) {
	writer := d.Open("")
	for _, second := range []time.Duration{3, 1, 2, 4} {
		logs, log := NewLog()
		logs.ResourceLogs().At(0).Resource().Attributes().PutStr("telemetry.sdk.name", "nodejs")
		logs.ResourceLogs().At(0).Resource().Attributes().PutStr("host.name", "web1")
		log.SetTraceID(TraceID(1))
		log.SetSpanID(SpanID(7))
		log.SetTimestamp(At(second * time.Second))
		log.Body().SetInt(int64(second))
		log.Attributes().PutStr("user", "ann")
		if second == 2 {
			log.SetSeverityNumber(plog.SeverityNumberError)
		}
		require.NoError(t, writer.WriteLogs(t.Context(), logs))
	}
	reader := d.SettledClient()
	for id, want := range map[uint64]bool{1: true, 2: false} {
		stored, err := reader.HasTrace(t.Context(), TraceID(id))
		require.NoError(t, err)
		assert.Equal(t, want, stored)
	}

	trace, _ := readTrace(t, reader, storage.TraceQuery{ID: TraceID(1), Errors: roomy, Logs: storage.Budget{Records: 2, Bytes: 1 << 20}})
	bodies := func(logs storage.TraceLogs) (all []string) {
		for _, resource := range logs.Records.ResourceLogs().All() {
			log := resource.ScopeLogs().At(0).LogRecords().At(0)
			assert.Equal(t, map[string]any{"service.name": "shop", "telemetry.sdk.name": "nodejs"}, resource.Resource().Attributes().AsRaw())
			assert.Equal(t, map[string]any{"user": "ann"}, log.Attributes().AsRaw())
			assert.Equal(t, SpanID(7), log.SpanID())
			all = append(all, log.Body().Str())
		}
		return all
	}
	assert.Equal(t, []string{"2"}, bodies(trace.Errors))
	assert.False(t, trace.Errors.More)
	assert.Equal(t, []string{"1", "3"}, bodies(trace.Logs))
	assert.True(t, trace.Logs.More)
}

func (suite) TestTraceHasItsRowsInEachTable(t *testing.T, d *Database) {
	Write(t, d.Open(ShopDefinition), SecondQuery, FirstQuery, Cart, Span{Trace: 2, ID: 1})
	trace, _ := readTrace(t, d.SettledClient(), storage.TraceQuery{ID: TraceID(1), Rows: 1, TextLimit: 100})
	var tables []string
	for _, found := range trace.Tables {
		tables = append(tables, fmt.Sprint(found.Table.Name, " ", len(found.Rows), " ", found.More))
	}
	require.Equal(t, []string{"requests 1 false", "shop_request 1 false", "shop_query 1 true"}, tables)
	queries := trace.Tables[2]
	assert.Equal(t, "SELECT 1", queries.Rows[0][queries.Table.Index("statement")].Text())
}
