package logdefinitionprocessor

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

func TestATraceThatKeepsBeingContradictedIsGivenUp(t *testing.T) {
	const rounds = 50
	r, root := newRig(t, defaults), testSpan{trace: 1, id: 1}
	large := batchOf(root)
	for i := range maxPlacedAgain / rounds {
		var id pcommon.SpanID
		binary.BigEndian.PutUint32(id[:], uint32(i+1))
		span := spansOf(large).AppendEmpty()
		span.SetTraceID(spansOf(large).At(0).TraceID())
		span.SetSpanID(id)
		span.SetParentSpanID(pcommon.SpanID{7: root.id})
	}
	r.sendBatch(large)

	for round := range byte(rounds) {
		require.EqualValues(t, 1+maxPlacedAgain/rounds, rowOn(r.send(root).At(0), "requests")["span_count"])
		stray := batchOf(testSpan{trace: 1, id: 100 + round, parent: 2 + round})
		spansOf(stray).At(0).Attributes().PutStr(attrs.ElasticTransactionID, pcommon.SpanID{7: root.id}.String())
		r.sendBatch(stray)
		r.send(testSpan{trace: 1, id: 2 + round})
	}
	assert.EqualValues(t, 1, rowOn(r.send(root).At(0), "requests")["span_count"])
	require.Equal(t, 1, r.logs.Len())
	assert.EqualValues(t, 1, r.logs.All()[0].ContextMap()["contradicted"])
}
