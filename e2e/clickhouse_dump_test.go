package e2e

import (
	"database/sql"
	"fmt"
	"net/url"
	"strings"

	"github.com/stretchr/testify/require"
)

// A dump of ClickHouse is statements with dumpSeparator between them, and dumpedDatabase for the database's name.
const dumpSeparator, dumpedDatabase = ";\n\n", "DUMPED_DATABASE"

func (s *spanfold) execInClickHouse(statements ...string) {
	s.t.Helper()
	source, _, _ := strings.Cut(s.database, "?")
	db, err := sql.Open("clickhouse", source+"?max_query_size=100000000")
	require.NoError(s.t, err)
	defer func() { require.NoError(s.t, db.Close()) }()
	for _, statement := range statements {
		_, err = db.Exec(statement)
		require.NoError(s.t, err, "%.300s", statement)
	}
}

func (s *spanfold) clickHouseDatabase() string {
	location, err := url.Parse(s.database)
	require.NoError(s.t, err)
	return strings.TrimPrefix(location.Path, "/")
}

// dumpClickHouse has each table with its rows in RowBinary, which keeps every byte, and then the views.
func (s *spanfold) dumpClickHouse() []byte {
	const tables = ` FROM system.tables WHERE database = currentDatabase() AND engine `
	statements := s.query(s.t, `SELECT create_table_query`+tables+`!= 'View' ORDER BY name`)
	for _, table := range s.query(s.t, `SELECT name`+tables+`!= 'View' AND total_rows > 0 ORDER BY name`) {
		rows := s.query(s.t, `SELECT hex(arrayStringConcat(groupArray(formatRow('RowBinary', *)))) FROM `+table)[0]
		columns := s.query(s.t, `SELECT concat(name, ' ', type) FROM system.columns WHERE database = currentDatabase() AND table = $1 ORDER BY position`, table)
		statements = append(statements, fmt.Sprintf("INSERT INTO %s SELECT * FROM format(RowBinary, '%s', unhex('%s'))",
			table, strings.ReplaceAll(strings.Join(columns, ", "), "'", "''"), rows))
	}
	statements = append(statements, s.query(s.t, `SELECT create_table_query`+tables+`= 'View' ORDER BY name`)...)
	return []byte(strings.ReplaceAll(strings.Join(statements, dumpSeparator), s.clickHouseDatabase()+".", dumpedDatabase+"."))
}

func (s *spanfold) restoreClickHouse(dump []byte) {
	s.execInClickHouse(strings.Split(strings.ReplaceAll(string(dump), dumpedDatabase, s.clickHouseDatabase()), dumpSeparator)...)
}
