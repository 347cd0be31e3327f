package e2e

import (
	"database/sql"
	"fmt"
	"net/url"
	"reflect"
	"strings"

	_ "github.com/ClickHouse/clickhouse-go/v2"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"
)

// query reads the database as a second process would. Each row is its values joined by
// "|", with NULL as "NULL".
func (s *spanfold) query(t require.TestingT, statement string, args ...any) []string {
	dsn := url.URL{Scheme: "file", Path: s.database, RawQuery: "mode=ro&_pragma=busy_timeout(30000)"}
	driver, source := "sqlite", dsn.String()
	if strings.Contains(s.database, "://") {
		driver, source = "pgx", s.database
	}
	if s.isOnClickHouse() {
		driver = "clickhouse"
		source, _, _ = strings.Cut(s.database, "?") // its parameters are Spanfold's
	}
	db, err := sql.Open(driver, source)
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()

	rows, err := db.Query(statement, args...)
	require.NoError(t, err, statement)
	defer func() { assert.NoError(t, rows.Close()) }()
	columns, err := rows.Columns()
	require.NoError(t, err)

	var result []string
	for rows.Next() {
		values := make([]any, len(columns))
		for i := range values {
			values[i] = &values[i]
		}
		require.NoError(t, rows.Scan(values...))
		cells := make([]string, len(values))
		for i, value := range values {
			cells[i] = "NULL"
			// ClickHouse's driver gives a pointer for a nullable column.
			if cell := reflect.Indirect(reflect.ValueOf(value)); cell.IsValid() {
				cells[i] = fmt.Sprint(cell.Interface())
			}
		}
		result = append(result, strings.Join(cells, "|"))
	}
	require.NoError(t, rows.Err())
	return result
}

func (s *spanfold) isOnClickHouse() bool { return strings.HasPrefix(s.database, "clickhouse://") }

// assertSettled checks rows right after a 202, and on ClickHouse once they have settled.
func (s *spanfold) assertSettled(statement string, want ...string) {
	s.t.Helper()
	if s.isOnClickHouse() {
		s.awaitRows(statement, want...)
	} else {
		assert.Equal(s.t, want, s.query(s.t, statement))
	}
}

// awaitRows is for senders that do not wait for their answer. After a 202, use query.
func (s *spanfold) awaitRows(statement string, want ...string) {
	s.t.Helper()
	eventually(s.t, func(c *assert.CollectT) { assert.Equal(c, want, s.query(c, statement)) })
}
