package write

// With several committers, spans are partitioned by their trace. Each partition is a Writer of its own,
// with a goroutine, a connection and a cache, and is to the others what another collector would be.
// Only spans are split, since only they can be sent again harmlessly when one part has failed.

import (
	"cmp"
	"context"
	"sync"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
)

// startPartitions starts the writers of spans. They connect at their first commit, and stop with w.
func (w *Writer) startPartitions(folder *fold.Folder, options storage.WriterOptions) {
	if options.Committers < 2 || w.db.Traits().SerialWriters {
		return
	}
	options.CacheBytes /= options.Committers
	for range options.Committers {
		partition := newWriter(w.db, folder, w.recent, options)
		partition.maintenance.Stop()
		partition.committer.session.ShareTablesOf(w.committer.session)
		partition.stop = w.stop
		w.partitions = append(w.partitions, partition)
		go partition.run()
	}
}

// store returns when all of the batch is committed, or with an error when no part is under way any more.
func (w *Writer) store(ctx context.Context, batch *record.Batch) error {
	if len(w.partitions) == 0 || len(batch.Spans) == 0 {
		return w.submit(ctx, newCall(batch))
	}
	parts := batch.PartitionSpans(len(w.partitions))
	results := make([]error, len(parts))
	var running sync.WaitGroup
	for i, partition := range w.partitions {
		running.Go(func() { results[i] = partition.submit(ctx, newCall(&parts[i])) })
	}
	running.Wait()
	return cmp.Or(results...)
}
