package api

import (
	"context"
	"net/url"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

const requestsPath = "/api/v1/requests"

// RequestList is a page of the rows of a table.
type RequestList struct {
	Table string                     `json:"table"`
	Rows  []map[string]storage.Value `json:"rows"`
	// Columns are the keys of a row, in the table's order.
	Columns []*storage.Column `json:"-"`
	// From and To are the range that was searched, which is all that was asked for. Complete is always true.
	From     time.Time `json:"from"`
	To       time.Time `json:"to"`
	Complete bool      `json:"complete"`
	// Next is the address of the next page.
	Next string `json:"next,omitzero"`
}

// Requests searches a table; see [params.Rows].
func Requests(ctx context.Context, reader storage.Reader, values url.Values) (RequestList, error) {
	question, err := rowsQuestion(ctx, reader, values)
	if err != nil {
		return RequestList{}, err
	}
	found, err := reader.Rows(ctx, question.RowQuery)
	if err != nil {
		return RequestList{}, err
	}
	list := RequestList{
		Table: question.Table.Name, Rows: make([]map[string]storage.Value, len(found.Rows)), Columns: question.Table.Columns,
		From: question.Range.From, To: question.Range.To, Complete: true,
	}
	for i, row := range found.Rows {
		list.Rows[i] = make(map[string]storage.Value, len(row))
		for at, value := range row {
			list.Rows[i][list.Columns[at].Name] = value
		}
	}
	if found.More {
		list.Next = link.Base(ctx) + link.URL{Path: requestsPath, Query: values}.Page(question.Page+1, question.Range).String()
	}
	return list, nil
}

func rowsQuestion(ctx context.Context, reader storage.Reader, values url.Values) (params.RowsQuestion, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return params.RowsQuestion{}, err
	}
	return params.Rows(values, catalog)
}
