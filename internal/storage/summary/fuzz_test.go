package summary

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

var fuzzBucket = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func fuzzShape() Shape {
	table := &storage.Table{}
	for _, name := range append([]string{definition.ColumnDurationMs}, fixedDimensions...) {
		table.Columns = append(table.Columns, &storage.Column{Name: name})
	}
	return ShapeOf(table)
}

func seedBlobs(shape Shape) (requests, calls []byte) {
	part := NewPart(shape, fuzzBucket, true)
	query := model.CallKey{Type: model.Database, Callee: "postgresql/shop", Statement: "SELECT ?"}
	for i, service := range []string{"shop", "shop", "stock"} {
		part.Add(&Request{
			Start: fuzzBucket.Add(time.Duration(i) * time.Minute), Weight: 2.5,
			Values: []storage.Value{
				storage.BoolValue(i == 1), storage.TextValue(service), {}, storage.IntValue(7), storage.TextValue("GET /"), storage.IntValue(int64(10 * i)),
			},
			Calls: &model.RequestCalls{Calls: []model.RequestCall{{CallKey: query, Span: [8]byte{1}, Count: 3, Total: 4e6, Failed: i == 1}}},
		})
	}
	return part.Encode()
}

// answer reads blobs as the reader's questions do, and returns the requests that they count.
func answer(shape Shape, requests, calls []byte) (int64, error) {
	counted := storage.Range{From: fuzzBucket, To: fuzzBucket.Add(10 * time.Minute)}
	statistics := NewStatistics(storage.StatisticsQuery{
		Measure: shape.Measures[0], Distribution: true, By: shape.Dimensions[atService], MaxGroups: 5, MaxSeries: 2,
	}, counted, time.Minute)
	err := statistics.AddBlob(Blob{Bucket: fuzzBucket, Data: requests, Archived: true})
	if err != nil {
		return 0, err
	}
	total := statistics.Result().Total
	if total.Distribution != nil {
		total.Distribution.Quantile(0.95)
	}
	groups := NewCalls(storage.CallQuery{By: storage.ByStatement, MaxGroups: 5, MaxSeries: 2}, counted, time.Minute)
	err = groups.AddBlob(Blob{Bucket: fuzzBucket, Data: calls})
	if err != nil {
		return 0, err
	}
	for _, group := range groups.Result().Groups {
		group.Durations.Quantile(0.95)
	}
	return total.Count, nil
}

// A damaged blob gives an error or some answer, and never a panic. What merges can be encoded and read again.
func FuzzBlobs(f *testing.F) {
	shape := fuzzShape()
	requests, calls := seedBlobs(shape)
	count, err := answer(shape, requests, calls)
	require.NoError(f, err)
	require.EqualValues(f, 3, count)
	f.Add(requests, calls)
	f.Add(calls, requests)
	f.Add(requests[:len(requests)-1], calls[:len(calls)/2])
	f.Fuzz(func(t *testing.T, requests, calls []byte) {
		count, readErr := answer(shape, requests, calls)
		part := NewPart(shape, fuzzBucket, true)
		if part.Merge(requests, calls) != nil {
			return
		}
		requests, calls = part.Encode()
		part.CallRows()
		again, err := answer(shape, requests, calls)
		require.NoError(t, err)
		if readErr == nil {
			require.Equal(t, count, again)
		}
	})
}
