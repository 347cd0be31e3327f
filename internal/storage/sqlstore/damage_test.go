package sqlstore_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func TestDamagedTraceTakesNewSpans(t *testing.T) {
	for _, damage := range []string{"resource_id = 0", "attributes = '[1'", "flags = -1"} {
		sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
			st.Write(t, d.Open(""), st.Cart, st.Span{Trace: 2, ID: 7})
			d.Exec("UPDATE spanfold_spans SET " + damage + " WHERE span_id = 7")
			st.Write(t, d.Open(""), st.FirstQuery, st.Span{Trace: 2, ID: 8, Parent: 7}, st.Span{Trace: 2, ID: 9, Parent: 8, RemoteParent: true})
			assert.Equal(t, "5|0", d.Counts("spanfold_spans", "spanfold_rejected"))
			assert.Equal(t, []string{"2", "1", "1"}, d.Rows("SELECT span_count FROM requests ORDER BY request_id"))
		})
	}
}

func TestRebuildSkipsADamagedTrace(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		st.Write(t, d.Open(""), st.Cart, st.Span{Trace: 2, ID: 7})
		d.Exec(`UPDATE spanfold_spans SET resource_id = 0 WHERE span_id = 7`)
		options := d.Options("columns: [{name: spans, take: count}]")
		err := d.Attach(options).Rebuild(t.Context(), storage.RebuildOptions{Pools: options.Pools, OnProgress: func(storage.RebuildProgress) {}})
		require.ErrorContains(t, err, "skipped 1 of 2 traces, such as "+st.TraceID(2).String())
		assert.Equal(t, st.TraceID(1).String(), d.Row(`SELECT trace_id FROM shop_request`))
		assert.Equal(t, "2", d.Row(`SELECT count(*) FROM requests`))
	})
}
