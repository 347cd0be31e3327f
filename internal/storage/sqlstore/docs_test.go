package sqlstore_test

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func tablesPage(t *testing.T) string {
	page, err := os.ReadFile("../../../docs/tables.md")
	require.NoError(t, err)
	return string(page)
}

func TestDocumentedQueriesFindRows(t *testing.T) {
	d := sqltest.SQLite(t)
	s := d.Open("")
	traces := st.TracesOf(st.Cart, st.FirstQuery)
	st.FirstSpan(traces).SetStartTimestamp(pcommon.NewTimestampFromTime(time.Now()))
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	logs, log := st.NewLog()
	log.SetEventName("exception")
	require.NoError(t, s.WriteLogs(t.Context(), logs))

	queries := regexp.MustCompile("(?s)```sql(.*?)```").FindAllStringSubmatch(tablesPage(t), -1)
	require.NotEmpty(t, queries)
	for _, query := range queries {
		assert.NotEmpty(t, d.Rows(query[1]), query[1])
	}
}

func TestEveryColumnIsDocumented(t *testing.T) {
	d, page := sqltest.SQLite(t), tablesPage(t)
	d.Open("")
	columns := d.Rows(`SELECT c.name FROM sqlite_master v, pragma_table_info(v.name) c
		WHERE v.type = 'view' AND (v.name NOT LIKE 'spanfold%' OR v.name IN ('spanfold_catalog', 'spanfold_rejected'))`)
	require.NotEmpty(t, columns)
	for _, column := range columns {
		assert.Contains(t, page, "`"+column+"`")
	}
}
