package read

import (
	"context"
	"database/sql"
	"encoding/hex"
	"errors"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/summaries"
	"github.com/spanfold/spanfold/internal/storage/summary"
)

// CallGroups implements [storage.Reader].
func (c *Client) CallGroups(ctx context.Context, query storage.CallQuery) (storage.CallList, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.CallList, error) {
		list, err := readCalls(ctx, tx, query)
		if err == nil {
			err = tx.Get(ctx, "select_has_archive", sqldb.Args{"Table": query.Table.ID, "Range": list.Counted}, &list.DeletedLeftOut)
		}
		if err != nil {
			return list, err
		}
		return list, nameExamples(ctx, tx, list.Groups)
	})
}

func readCalls(ctx context.Context, tx *snapshot, query storage.CallQuery) (storage.CallList, error) {
	counted, finest := query.Range.Counted()
	query.Range = counted
	step := stepOf(counted, finest, query.MaxSteps)
	scanner, err := tx.Scanner(ctx)
	if err != nil {
		return storage.CallList{}, err
	}
	search, err := index.Rows(ctx, tx.session, query.Selection)
	if err != nil {
		return storage.CallList{}, err
	}
	answer, keys := summary.NewCalls(query, counted, step), search.Keys()
	if query.Table.ID == scanner.BuiltIn && summary.ShapeOf(query.Table).Covers(query.Selection) {
		stored := summaries.Query{Table: query.Table.ID, Blob: summaries.Calls, Range: counted, ByMinute: finest < storage.Bucket, IsChanged: search.IsChanged}
		switch err := summaries.Each(ctx, tx.session, stored, answer.AddBlob); {
		case errors.Is(err, summary.ErrNeedsRows):
			answer = summary.NewCalls(query, counted, step)
		case err != nil:
			return storage.CallList{}, err
		default:
			keys = search.ChangedKeys()
		}
	}
	rows := scan.Query{Selection: query.Selection, Columns: []*storage.Column{query.Table.Column(definition.ColumnServiceName)}, Calls: true}
	err = scanner.EachRequest(ctx, rows, keys, func(row *scan.Row, request *summary.Request) { answer.AddRequest(row.Values[0].Text(), request) })
	return answer.Result(), err
}

// nameExamples gives the examples their traces' ids, in place of the keys that summaries have.
func nameExamples(ctx context.Context, tx *snapshot, groups []storage.CallGroup) error {
	byKey := map[int64][]*storage.CallExample{}
	var keys []int64
	for _, group := range groups {
		for _, example := range []*storage.CallExample{group.Slowest, group.FailedExample} {
			if example == nil {
				continue
			}
			var ref storage.RequestRef
			if _, err := hex.Decode(ref.Trace[:], []byte(example.TraceID)); err != nil {
				return err
			}
			key := scan.KeyOf(ref).Trace
			byKey[key], keys = append(byKey[key], example), append(keys, key)
		}
	}
	return tx.Query(ctx, "select_trace_ids", scan.ByID("spanfold_traces", scan.KeysOf(keys)), func(rows *sql.Rows) error {
		var key int64
		var id string
		err := rows.Scan(&key, &id)
		for _, example := range byKey[key] {
			example.TraceID = id
		}
		return err
	})
}
