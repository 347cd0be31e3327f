package sqlstore_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func openWithCommitters(d *sqltest.Database) storage.Writer {
	options := d.Options(st.ShopDefinition)
	options.Committers = 4
	return d.OpenWith(options)
}

func roots(count uint64) (spans []st.Span) {
	for trace := range count {
		spans = append(spans, st.Span{Trace: trace + 1, ID: 1})
	}
	return spans
}

func TestSeveralCommittersStoreWhatOneDoes(t *testing.T) {
	one, several := sqltest.Postgres(t), sqltest.Postgres(t)
	spans := st.RandomSpans(rand.New(rand.NewPCG(2, 0)))
	for d, s := range map[*sqltest.Database]storage.Writer{one: one.Open(st.ShopDefinition), several: openWithCommitters(several)} {
		var running sync.WaitGroup
		for part := range slices.Chunk(spans, 7) {
			running.Go(func() {
				// Each span has sets of attributes that no other has.
				traces := st.TracesOf(part...)
				for _, resource := range traces.ResourceSpans().All() {
					for _, span := range resource.ScopeSpans().At(0).Spans().All() {
						span.Attributes().PutStr("code.stacktrace", fmt.Sprint("at ", span.TraceID(), span.SpanID()))
						event := span.Events().AppendEmpty()
						event.SetName("exception")
						event.SetTimestamp(span.StartTimestamp())
						event.Attributes().PutStr("exception.type", "Fault")
						event.Attributes().PutStr("exception.stacktrace", fmt.Sprint("in ", span.TraceID(), span.SpanID()))
					}
				}
				assert.NoError(t, s.WriteTraces(t.Context(), traces))
			})
		}
		running.Wait()
		require.NoError(t, s.WriteLogs(t.Context(), st.LogsOf("a", "b")))
		assert.Equal(t, "2", d.Counts("logs"))
	}
	for _, query := range []string{
		"SELECT * FROM requests", "SELECT * FROM shop_query", "SELECT * FROM spans", "SELECT * FROM errors", "SELECT id FROM spanfold_attribute_sets",
	} {
		require.NotEmpty(t, one.Rows(query), query)
		assert.ElementsMatch(t, one.Rows(query), several.Rows(query), query)
	}
}

func TestCallWaitsForAllItsCommitters(t *testing.T) {
	d := sqltest.Postgres(t)
	s := openWithCommitters(d)
	st.Write(t, s, roots(40)...)
	blocker, err := d.User.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	_, err = blocker.ExecContext(t.Context(), "SELECT FROM spanfold_traces ORDER BY id LIMIT 1 FOR UPDATE")
	require.NoError(t, err)

	children := roots(40)
	for i := range children {
		children[i].ID, children[i].Parent = 2, 1
	}
	answer := make(chan error, 1)
	go func() { answer <- s.WriteTraces(t.Context(), st.TracesOf(children...)) }()
	const commits = "SELECT count(DISTINCT xmin::text) FROM spanfold_spans WHERE span_id = 2"
	require.Eventually(t, func() bool { return d.Row(commits) == "3" }, time.Minute, 10*time.Millisecond, "the others do not wait")
	assert.Empty(t, answer)

	require.NoError(t, blocker.Rollback())
	require.NoError(t, <-answer)
	assert.Equal(t, "80", d.Counts("spans"))
}

func TestSeveralCommittersRejectOnlyTheBadSpan(t *testing.T) {
	d := sqltest.Postgres(t)
	s := openWithCommitters(d)
	d.Refuse(storage.Traces, "bad")
	traces := st.TracesOf(roots(20)...)
	st.FirstSpan(traces).SetName("bad")
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	assert.Equal(t, "19|19|1", d.Counts("spans", "requests", "spanfold_rejected"))
}
