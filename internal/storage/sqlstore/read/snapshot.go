package read

import (
	"context"
	"database/sql"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// snapshot is one consistent view of the database. One goroutine uses it, for one query at a time.
type snapshot struct {
	session *sqldb.Session
	decoder record.Decoder
	scanner *scan.Scanner
}

// Scanner returns the snapshot's one scanner.
func (tx *snapshot) Scanner(ctx context.Context) (_ *scan.Scanner, err error) {
	if tx.scanner == nil {
		tx.scanner, err = scan.New(ctx, tx.session)
	}
	return tx.scanner, err
}

// Query runs one of the templates in the folders read/, and calls each for every row.
func (tx *snapshot) Query(ctx context.Context, name string, args sqldb.Args, each sqldb.RowFunc) error {
	return tx.session.QueryRead(ctx, sqldb.Statement(name), args, each)
}

// Get runs a template that returns at most one row, and scans that into dest. With no row, dest stays as it is.
func (tx *snapshot) Get(ctx context.Context, name string, args sqldb.Args, dest ...any) error {
	return tx.Query(ctx, name, args, func(rows *sql.Rows) error { return rows.Scan(dest...) })
}

// Attributes decodes a stored JSON object of attributes. NULL gives none.
func (tx *snapshot) Attributes(document []byte) (pcommon.Map, error) {
	attributes := pcommon.NewMap()
	if err := tx.decoder.Attributes(document, attributes); err != nil {
		return attributes, fmt.Errorf("attributes: %w", err)
	}
	return attributes, nil
}

// readTrace returns all of a trace's spans, none if it is unknown.
func (tx *snapshot) readTrace(ctx context.Context, id pcommon.TraceID) (ptrace.Traces, error) {
	traces, err := readback.Traces(ctx, tx.session, []pcommon.TraceID{id})
	if err != nil {
		return ptrace.NewTraces(), err
	}
	return traces[0], nil
}
