package write_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/write"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func TestIndexFromMemoryEqualsTheOneFromStoredSpans(t *testing.T) {
	const traces = 200
	d := sqltest.SQLite(t)
	options := d.Options("")
	newWriter := func() *write.Writer {
		w := write.NewWriter(d.Pool(), newFolder(d, options), options)
		require.NoError(t, w.Session().Ready(t.Context()))
		t.Cleanup(func() { require.NoError(t, w.Session().Close()) })
		return w
	}
	ours, other := newWriter(), newWriter()
	var spans []st.Span
	for i := range uint64(traces) {
		spans = append(spans, st.Span{Trace: i + 1, ID: 1}, st.Span{Trace: i + 1, ID: 2, Parent: 1, Statement: fmt.Sprint("SELECT ", i)})
	}
	require.NoError(t, ours.AttemptOnce(t.Context(), st.TracesOf(spans...)))
	// Neither a repeat nor a failed commit may pass for the span that the other writer adds.
	late := st.Span{Trace: traces, ID: 3, Parent: 1, Statement: "SELECT 'late'"}
	require.NoError(t, ours.AttemptOnce(t.Context(), st.TracesOf(spans[len(spans)-1])))
	d.Exec("CREATE TRIGGER refuse AFTER INSERT ON spanfold_spans BEGIN SELECT RAISE(ABORT, 'refused'); END")
	require.Error(t, ours.AttemptOnce(t.Context(), st.TracesOf(st.Span{Trace: traces, ID: 4, Parent: 1})))
	d.Exec("DROP TRIGGER refuse")
	require.NoError(t, other.AttemptOnce(t.Context(), st.TracesOf(late)))

	indexWith := func(recent *index.Recent) []string {
		d.Exec("DELETE FROM spanfold_terms")
		require.NoError(t, index.RefreshTraces(t.Context(), ours.Session().Session, 0, recent))
		return d.Rows("SELECT id, hex(postings) FROM spanfold_terms ORDER BY id")
	}
	want := indexWith(new(index.Recent))
	d.Exec(fmt.Sprintf("UPDATE spanfold_spans SET attributes = '{}' WHERE trace < %d", traces))
	require.NotEqual(t, want, indexWith(new(index.Recent)), "only the memory has those attributes now")
	assert.Equal(t, want, indexWith(ours.Recent()))
}
