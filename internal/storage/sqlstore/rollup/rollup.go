// Package rollup keeps the public views of statistics, which any SQL client can read. A pool's is a view over three parts:
//
//   - spanfold_chunks_<table> has the groups of each chunk of traces, as of its last refresh;
//   - a chunk with a mark has changed since, and is grouped from its rows instead;
//   - spanfold_archive_<table> has the groups of the rows that retention deleted.
package rollup

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Refresh computes the groups of a chunk. The caller has removed its marks.
func Refresh(ctx context.Context, s *sqldb.Session, chunk int64) error {
	layouts, err := ReadLayouts(ctx, s)
	if err != nil {
		return err
	}
	data := struct {
		Chunk, First int64
		Layouts      []*Layout
	}{Chunk: chunk, First: chunk * sqldb.ChunkSize, Layouts: layouts}
	return s.RunTemplate(ctx, "refresh", data)
}
