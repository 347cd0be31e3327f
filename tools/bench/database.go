package main

import (
	"context"
	"database/sql"
	"fmt"
	"path/filepath"
	"strings"

	_ "github.com/ClickHouse/clickhouse-go/v2" // the driver
	_ "github.com/jackc/pgx/v5/stdlib"         // the driver
	_ "modernc.org/sqlite"                     // the driver
)

// database is one that a process writes, read with plain SQL as a user would.
type database struct {
	driver, source string
	// hasOrder is a condition on spans, and size a query for the bytes of all tables and indexes.
	hasOrder, size string
}

// database returns the one at the URL, or the process's own SQLite file if that is empty.
func (p *process) database(url string) database {
	switch {
	case strings.HasPrefix(url, "postgres://"), strings.HasPrefix(url, "postgresql://"):
		return database{
			driver: "pgx", source: url, hasOrder: `attributes ->> 'labels.order_id' = $1`,
			size: `SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace`,
		}
	case strings.HasPrefix(url, "clickhouse://"):
		return database{
			driver: "clickhouse", source: url, hasOrder: `JSONExtractString(attributes, 'labels.order_id') = ?`,
			size: `SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = currentDatabase()`,
		}
	case url == "":
		url = filepath.Join(p.dir, "spanfold.db")
	}
	return database{
		driver: "sqlite", source: "file:" + url + "?mode=ro&_pragma=busy_timeout(30000)", hasOrder: `attributes ->> '$."labels.order_id"' = ?`,
		size: `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`,
	}
}

func (d database) number(ctx context.Context, query string, args ...any) (int, error) {
	db, err := sql.Open(d.driver, d.source)
	if err != nil {
		return 0, err
	}
	defer func() { _ = db.Close() }()
	var number int
	err = db.QueryRowContext(ctx, query, args...).Scan(&number)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", query, err)
	}
	return number, nil
}

type contents struct {
	records
	bytes int
}

// contents counts the spans first, since retention may be deleting them.
func (d database) contents(ctx context.Context) (c contents, err error) {
	for _, part := range []struct {
		query string
		into  *int
	}{
		{"SELECT count(*) FROM spans", &c.spans},
		{"SELECT count(*) FROM logs", &c.logs},
		{"SELECT count(*) FROM metrics", &c.points},
		{d.size, &c.bytes},
	} {
		*part.into, err = d.number(ctx, part.query)
		if err != nil {
			return contents{}, err
		}
	}
	return c, nil
}

// scanSpans looks for an order's label in the view spans.
func (d database) scanSpans(ctx context.Context, order string) error {
	found, err := d.number(ctx, "SELECT count(*) FROM spans WHERE "+d.hasOrder, order)
	if err == nil && found != 1 {
		err = fmt.Errorf("%d spans have the label of order %s, not 1; the database must be empty at the start", found, order)
	}
	return err
}
