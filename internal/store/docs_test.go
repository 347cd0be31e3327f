package store

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

func tablesPage(t *testing.T) string {
	page, err := os.ReadFile("../../docs/tables.md")
	require.NoError(t, err)
	return string(page)
}

func TestDocumentedQueriesFindRows(t *testing.T) {
	d := newDatabase(t)
	s := d.open("")
	traces := tracesOf(cart, firstQuery)
	firstSpan(traces).SetStartTimestamp(pcommon.NewTimestampFromTime(time.Now()))
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	logs, log := newLog()
	log.SetEventName("exception")
	require.NoError(t, s.WriteLogs(t.Context(), logs))

	queries := regexp.MustCompile("(?s)```sql(.*?)```").FindAllStringSubmatch(tablesPage(t), -1)
	require.NotEmpty(t, queries)
	for _, query := range queries {
		assert.NotEmpty(t, d.rows(query[1]), query[1])
	}
}

func TestEveryColumnIsDocumented(t *testing.T) {
	d, page := newDatabase(t), tablesPage(t)
	d.open("")
	columns := d.rows("SELECT c.name FROM sqlite_master v, pragma_table_info(v.name) c WHERE v.type = 'view'")
	require.NotEmpty(t, columns)
	for _, column := range columns {
		assert.Contains(t, page, "`"+column+"`")
	}
}
