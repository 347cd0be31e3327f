package main

import (
	"context"
	"database/sql"
	"fmt"
	"strings"

	_ "github.com/ClickHouse/clickhouse-go/v2" // the driver
	_ "github.com/jackc/pgx/v5/stdlib"         // the driver
)

// scanSpans looks for an order's label in the view spans, as a user with plain SQL would.
func scanSpans(ctx context.Context, database, order string) error {
	driver, source, condition := "sqlite", "file:"+database+"?mode=ro&_pragma=busy_timeout(30000)", `attributes ->> '$."labels.order_id"' = ?`
	switch {
	case strings.HasPrefix(database, "postgres://"), strings.HasPrefix(database, "postgresql://"):
		driver, source, condition = "pgx", database, `attributes ->> 'labels.order_id' = $1`
	case strings.HasPrefix(database, "clickhouse://"):
		driver, source, condition = "clickhouse", database, `JSONExtractString(attributes, 'labels.order_id') = ?`
	}
	db, err := sql.Open(driver, source)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	var found int
	err = db.QueryRowContext(ctx, "SELECT count(*) FROM spans WHERE "+condition, order).Scan(&found)
	if err == nil && found != 1 {
		err = fmt.Errorf("%d spans have the label of order %s, not 1; the database must be empty at the start", found, order)
	}
	return err
}
