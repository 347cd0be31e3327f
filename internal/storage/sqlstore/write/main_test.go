package write_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/write"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

func TestMain(m *testing.M) { sqltest.Main(m) }

// start returns a writer, and what stops it before the test ends.
func start(d *sqltest.Database, db *sqldb.DB, options storage.WriterOptions) (w *write.Writer, stop func() error) {
	w, err := write.Start(d.TB.Context(), db, newFolder(d, options), options)
	require.NoError(d.TB, err)
	stop = sync.OnceValue(w.Stop)
	d.TB.Cleanup(func() { require.NoError(d.TB, stop()) })
	return w, stop
}

func newFolder(d *sqltest.Database, options storage.WriterOptions) *fold.Folder {
	folder, err := record.NewFolder(options)
	require.NoError(d.TB, err)
	return folder
}

func writeSpans(t *testing.T, w *write.Writer, spans ...st.Span) {
	t.Helper()
	require.NoError(t, w.WriteTraces(t.Context(), st.TracesOf(spans...)))
}
