package clickhouse_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// The shortcuts of a search go by summaries and by old versions of rows. Here both mislead.
func TestPagesAgreeWithTheViewWhileRowsAreReplaced(t *testing.T) {
	const requests = 300
	d := newDatabase(t)
	all := ptrace.NewTraces()
	for i := range requests {
		traces := st.TracesOf(st.Span{Trace: uint64(i + 1), ID: 1})
		start := time.Duration(i) * 4 * time.Minute
		span := st.FirstSpan(traces)
		span.SetStartTimestamp(st.At(start))
		span.SetEndTimestamp(st.At(start + time.Duration(1+i*7%requests)*time.Millisecond))
		span.Attributes().PutStr("tenant", "all")
		traces.ResourceSpans().MoveAndAppendTo(all.ResourceSpans())
	}
	require.NoError(t, d.Open("").WriteTraces(t.Context(), all))
	d.Summarize()
	reader := d.Client()
	catalog, err := reader.Catalog(t.Context())
	require.NoError(t, err)
	table := catalog[0].Base
	traceID := slices.Index(table.Columns, table.Column("trace_id"))
	selected := storage.Selection{Table: table, Range: storage.Range{From: st.Noon, To: st.Noon.Add(requests * 4 * time.Minute)}}
	ofTenant := selected
	ofTenant.Attributes = []storage.AttributeCondition{{Key: "tenant", Operator: storage.Equal, Value: "all"}}

	compare := func(when string) {
		for sort, selection := range map[string]storage.Selection{"duration_ms": selected, "start_time": ofTenant} {
			for _, direction := range []string{"ASC", "DESC"} {
				want := d.Rows(fmt.Sprintf("SELECT trace_id FROM requests ORDER BY %s %s, start_time DESC", sort, direction))
				for _, offset := range []int{0, 20, len(want) - 2} {
					page, err := reader.Rows(t.Context(), storage.RowQuery{Offset: offset, Limit: 2, RowSearch: storage.RowSearch{
						Selection: selection, Sort: table.Column(sort), Descending: direction == "DESC", TextLimit: 100,
					}})
					require.NoError(t, err)
					var got []string
					for _, row := range page.Rows {
						got = append(got, row[traceID].Text())
					}
					assert.Equal(t, want[offset:offset+2], got, "%s, by %s %s from %d", when, sort, direction, offset)
					assert.Equal(t, offset+2 < len(want), page.More)
				}
			}
		}
	}
	compare("as written")

	const rows = "DB.spanfold_rows_requests"
	d.exec("SYSTEM STOP MERGES " + rows)
	d.exec("INSERT INTO " + rows + " SELECT * REPLACE (version + 1 AS version, 150.5 AS c_duration_ms) FROM " + rows + " AS r WHERE r.c_duration_ms NOT BETWEEN 40 AND 260")
	d.exec("INSERT INTO " + rows + " SELECT * REPLACE (version + 2 AS version, true AS deleted) FROM " + rows + " ORDER BY start_time DESC LIMIT 30")
	require.Equal(t, "1", d.Row("SELECT count() < 300 AND max(duration_ms) <= 260 FROM requests"))
	compare("replaced")
}
