package record

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model"
)

func TestCallsAreReadBack(t *testing.T) {
	query := model.CallKey{Type: model.Database, Callee: "postgresql", Statement: "SELECT ?"}
	host := model.CallKey{Type: model.HTTP, Callee: "pay.example"}
	keys := map[CallKeyID]model.CallKey{}
	roundTrip := func(calls *model.RequestCalls) *model.RequestCalls {
		data := EncodeCalls(calls, func(key model.CallKey) CallKeyID {
			_, id := CleanCallKey(key)
			keys[id] = key
			return id
		})
		decoded, err := DecodeCalls(data, func(id CallKeyID) model.CallKey { return keys[id] })
		require.NoError(t, err)
		_, err = DecodeCalls(data[1:], nil)
		require.ErrorIs(t, err, ErrDamaged)
		return decoded
	}
	usual := &model.RequestCalls{OwnTime: 1_234_567, Calls: []model.RequestCall{
		{CallKey: query, Span: [8]byte{1}, Count: 1, Total: 9},
		{CallKey: query, Span: [8]byte{2}, Count: maxStoredCount, Total: maxStoredTime},
		{CallKey: host, Span: [8]byte{7: 3}, Count: 1, Failed: true},
	}}
	assert.Equal(t, usual, roundTrip(usual))

	var count, total int64
	for _, part := range roundTrip(&model.RequestCalls{Calls: []model.RequestCall{{CallKey: query, Count: 250_000, Total: 1e9 + 7}}}).Calls {
		count, total = count+part.Count, total+part.Total
	}
	assert.Equal(t, [2]int64{250_000, 1e9 + 7}, [2]int64{count, total})
}
