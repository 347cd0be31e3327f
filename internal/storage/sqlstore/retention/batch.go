package retention

// This file chooses the traces that one step deletes.

import (
	"context"
	"database/sql"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// batch is the traces that one step deletes. They are locked.
type batch struct {
	Keys []int64
	// IsChunk says that they are all the traces of Chunk, and have not changed since its refresh.
	// Its statistics can then be archived as they are, which saves reading the rows.
	IsChunk bool
	Chunk   int64
	// HasLarge says that a trace has more than StepRecords spans.
	HasLarge bool

	spans int64
}

func (b *batch) add(key, spans int64) {
	b.Keys = append(b.Keys, key)
	b.spans += spans
	b.HasLarge = b.HasLarge || spans > StepRecords
}

// lockBatch prefers the whole chunk of the oldest expired trace.
func (st step) lockBatch(ctx context.Context, due expiry, oldest int64) (batch, error) {
	whole, err := st.lockChunk(ctx, due, oldest/sqldb.ChunkSize)
	if err != nil || whole.IsChunk {
		return whole, err
	}
	var some batch
	err = st.s.QueryTemplate(ctx, "lock_expired_traces", nil, sqldb.Params{due.cutoff, due.startCutoff, StepTraces}, func(rows *sql.Rows) error {
		var key, spans int64
		err := rows.Scan(&key, &spans)
		// Deleting from a later chunk would mark it as changed, and it could then not be deleted whole.
		isLater := len(some.Keys) > 0 && key/sqldb.ChunkSize > some.Keys[0]/sqldb.ChunkSize
		if some.spans < stepSpans && !isLater {
			some.add(key, spans)
		}
		return err
	})
	return some, err
}

// lockChunk locks a chunk's expired traces, and sets IsChunk if they can be deleted as a whole chunk.
func (st step) lockChunk(ctx context.Context, due expiry, chunk int64) (batch, error) {
	b := batch{Chunk: chunk}
	first, end := chunk*sqldb.ChunkSize, (chunk+1)*sqldb.ChunkSize
	err := st.s.QueryTemplate(ctx, "lock_expired_in_chunk", nil, sqldb.Params{due.cutoff, due.startCutoff, first, end}, func(rows *sql.Rows) error {
		var key, spans int64
		err := rows.Scan(&key, &spans)
		b.add(key, spans)
		return err
	})
	if err != nil || len(b.Keys) == 0 || b.spans > chunkSpans {
		return b, err
	}
	// This comes after the locks, so that no writer can change one of the traces unnoticed.
	_, err = st.s.FindByTemplate(ctx, "select_chunk_is_whole", nil, sqldb.Params{first, end, len(b.Keys), chunk}, &b.IsChunk)
	return b, err
}
