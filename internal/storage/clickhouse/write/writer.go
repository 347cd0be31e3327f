// Package write inserts telemetry. It reads nothing on the way in.
//
// Callers encode their data on their own goroutines, split it by shard, and wait. Calls that wait together
// share an insert, and return when the server has acknowledged it. Package settle makes the rows afterwards.
package write

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/settle"
	"github.com/spanfold/spanfold/internal/storage/record"
)

const (
	// closeWait is how long Close waits for the inserts under way and for their rows.
	closeWait = 8 * time.Second
	// reconnectInterval is the time between attempts to set up a database that was away at the start.
	reconnectInterval = 2 * time.Second
	setUpTimeout      = 5 * time.Minute
)

var errClosed = errors.New("the store is closed")

// Writer implements [storage.Writer].
type Writer struct {
	location    *cluster.Location
	options     storage.WriterOptions
	definitions *settle.Definitions
	encoder     *record.Encoder
	ids         *recordIDs
	// waiting counts the records of the calls under way.
	waiting atomic.Int64

	// lifetime ends with Close.
	lifetime   context.Context
	end        context.CancelFunc
	close      func() error
	background sync.WaitGroup

	// starting is a mutex that a context can give up on. shards is nil until the database is set up.
	starting chan struct{}
	shards   atomic.Pointer[[]*shard]
}

// Open sets the database up, unless the options say otherwise.
func Open(ctx context.Context, location *cluster.Location, options storage.WriterOptions) (*Writer, error) {
	if options.MaxSize > 0 {
		return nil, errors.New("max_size is for SQLite; limit ClickHouse by retention")
	}
	definitions, err := settle.Compile(options)
	if err != nil {
		return nil, err
	}
	w := &Writer{
		location: location, options: options, definitions: definitions, encoder: record.NewEncoder(definitions.Folder),
		ids: newRecordIDs(), starting: make(chan struct{}, 1),
	}
	w.lifetime, w.end = context.WithCancel(context.Background())
	w.close = sync.OnceValue(w.stop)
	if options.Attach {
		err = w.withFirstShard(ctx, func(first *cluster.Server) error { return schema.Check(ctx, first) })
	} else {
		_, err = w.ready(ctx)
	}
	switch {
	case errors.Is(err, storage.ErrEmpty):
		err = storage.ErrNoDatabase
	case options.MayBeDown && !options.Attach && cluster.IsOutage(err):
		options.Telemetry.Logger.Warn("Starting without the database; data waits in the queue", zap.Error(location.Explain(err)))
		w.background.Go(w.reconnect)
		return w, nil
	case err == nil:
		return w, nil
	}
	return nil, errors.Join(location.Explain(err), w.Close())
}

// withFirstShard is for what must not set the database up.
func (w *Writer) withFirstShard(ctx context.Context, do func(*cluster.Server) error) error {
	servers, err := w.location.Shards(ctx)
	if err != nil {
		return err
	}
	return errors.Join(do(servers[0]), cluster.CloseAll(servers))
}

func (w *Writer) reconnect() {
	for w.shards.Load() == nil {
		select {
		case <-w.lifetime.Done():
			return
		case <-time.After(reconnectInterval):
			_, _ = w.ready(w.lifetime) // writes report the error
		}
	}
}

// ready returns the shards, once the database is set up.
func (w *Writer) ready(ctx context.Context) ([]*shard, error) {
	if shards := w.shards.Load(); shards != nil && w.lifetime.Err() == nil {
		return *shards, nil
	}
	select {
	case w.starting <- struct{}{}:
		defer func() { <-w.starting }()
	case <-w.lifetime.Done():
		return nil, errClosed
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for the connection: %w", ctx.Err())
	}
	if w.lifetime.Err() != nil {
		return nil, errClosed
	}
	if w.shards.Load() == nil {
		err := w.start()
		if err != nil {
			return nil, err
		}
	}
	return *w.shards.Load(), nil
}

// start does not end with a caller's context: it would begin anew with each retry.
func (w *Writer) start() error {
	ctx, cancel := context.WithTimeout(w.lifetime, setUpTimeout)
	defer cancel()
	servers, err := w.location.Shards(ctx)
	if err != nil {
		return err
	}
	err = schema.SetUp(ctx, servers, w.options.Pools)
	if err != nil {
		return errors.Join(err, cluster.CloseAll(servers))
	}
	shards := make([]*shard, len(servers))
	for i, server := range servers {
		shards[i] = w.startShard(server, w.options.CacheBytes/len(servers))
	}
	w.shards.Store(&shards)
	return nil
}

// Rebuild implements [storage.Writer].
func (w *Writer) Rebuild(ctx context.Context, options storage.RebuildOptions) error {
	shards, err := w.ready(ctx)
	if err != nil {
		return w.location.Explain(err)
	}
	servers := make([]*cluster.Server, len(shards))
	for i, s := range shards {
		servers[i] = s.server
	}
	return w.location.Explain(w.definitions.Rebuild(ctx, servers, options))
}

// Close implements [storage.Writer].
func (w *Writer) Close() error { return w.close() }

func (w *Writer) stop() error {
	w.end()
	w.starting <- struct{}{} // no start may follow
	w.background.Wait()
	shards := w.shards.Load()
	if shards == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeWait)
	defer cancel()
	return onEach(*shards, func(_ int, s *shard) error { return s.stop(ctx) })
}

// onEach works on all shards at once.
func onEach(shards []*shard, do func(int, *shard) error) error {
	errs := make([]error, len(shards))
	var running sync.WaitGroup
	for i, s := range shards[1:] {
		running.Go(func() { errs[i+1] = do(i+1, s) })
	}
	errs[0] = do(0, shards[0])
	running.Wait()
	return errors.Join(errs...)
}
