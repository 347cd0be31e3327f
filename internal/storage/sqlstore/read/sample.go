package read

import (
	"cmp"
	"context"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// Sample implements [storage.Reader]. Each trace draws a lot by its key, and the sample is the
// selected requests with the lowest lots. The traces are read in rounds of ever higher lots, until there are enough.
func (c *Client) Sample(ctx context.Context, query storage.SampleQuery) (storage.Sample, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Sample, error) {
		search, err := index.Rows(ctx, tx.session, query.Selection)
		if err != nil {
			return storage.Sample{}, err
		}
		candidates := search.Keys()
		var drawn []storage.SampledRequest
		// The first round is small, and tells what share is needed.
		low, high := 0.0, min(1, float64(query.Size/8+1)/float64(candidates.Count()))
		for len(drawn) <= query.Size && low < 1 {
			drawn, err = appendDrawn(ctx, tx, drawn, query.Selection, keysWithLots(candidates, low, high))
			if err != nil {
				return storage.Sample{}, err
			}
			const margin, maxGrowth = 1.05, 32
			low, high = high, min(1, high*min(maxGrowth, margin*float64(query.Size+1)/float64(len(drawn))))
		}
		slices.SortFunc(drawn, func(a, b storage.SampledRequest) int {
			x, y := scan.KeyOf(a.Ref), scan.KeyOf(b.Ref)
			return cmp.Or(cmp.Compare(lotOf(x.Trace), lotOf(y.Trace)), cmp.Compare(x.Span, y.Span))
		})
		if len(drawn) <= query.Size {
			return storage.Sample{Requests: drawn, Share: 1}, nil
		}
		return storage.Sample{Requests: drawn[:query.Size], Share: lotOf(scan.KeyOf(drawn[query.Size].Ref).Trace)}, nil
	})
}

// lotOf spreads keys evenly over [0, 1), with the mixing function of SplitMix64.
func lotOf(key int64) float64 {
	x := uint64(key) * 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return float64((x^x>>31)>>11) / (1 << 53)
}

func keysWithLots(candidates scan.Keys, low, high float64) (keys scan.Keys) {
	for _, r := range candidates {
		for key := r.First; key < r.End; key++ {
			if lot := lotOf(key); lot >= low && lot < high {
				keys = keys.With(key, key+1)
			}
		}
	}
	return keys
}

func appendDrawn(ctx context.Context, tx *snapshot, drawn []storage.SampledRequest, selection storage.Selection, traces scan.Keys) ([]storage.SampledRequest, error) {
	scanner, err := tx.Scanner(ctx)
	if err != nil {
		return nil, err
	}
	query := scan.Query{Selection: selection}
	for _, name := range []string{definition.ColumnServiceName, definition.ColumnRequestName, definition.ColumnDurationMs, definition.ColumnFailed} {
		query.Columns = append(query.Columns, selection.Table.Column(name))
	}
	err = scanner.EachRequest(ctx, query, traces, func(row *scan.Row, request *summary.Request) {
		drawn = append(drawn, storage.SampledRequest{
			Ref: row.Ref(), Start: row.Start, Weight: request.Weight,
			Service: row.Values[0].Text(), Name: row.Values[1].Text(), DurationMS: row.Values[2].Float(), Failed: row.Values[3].Bool(),
		})
	})
	return drawn, err
}
