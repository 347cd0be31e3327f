package write

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rejected"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// cacheAge is how long a trace with no new span stays in memory.
const cacheAge = time.Minute

// errProbePassed rolls back a probe that the database took.
var errProbePassed = errors.New("the probe passed")

// committer writes groups of calls. One goroutine uses it.
type committer struct {
	session *schema.Session
	folder  *fold.Folder
	logger  *zap.Logger
	reports reports
	budget  refoldBudget
	key     idempotencyKey

	// These mirror what is committed, and are dropped where that is in doubt.
	cache  *fold.Cache
	leases leases
	recent *index.Recent
}

// idempotencyKey names a commit, so that a second attempt can tell whether the first went through.
type idempotencyKey struct{ writer, commit int64 }

func newCommitter(db *sqldb.DB, folder *fold.Folder, recent *index.Recent, options storage.WriterOptions) *committer {
	logger := options.Telemetry.Logger
	c := &committer{
		session: schema.NewSession(db, options.Pools),
		folder:  folder,
		logger:  logger,
		reports: reports{logger: logger, onPartial: options.OnPartial, onConflict: options.OnConflict},
		budget:  newRefoldBudget(),
		key:     idempotencyKey{writer: rand.Int64()},
		cache:   fold.NewCache(options.CacheBytes, cacheAge),
		recent:  recent,
	}
	c.session.OnConnect = func() {
		// The server that answers now may be a standby that missed the last commits.
		c.cache = fold.NewCache(options.CacheBytes, cacheAge)
		c.leases = leases{}
		c.recent.Clear()
		logger.Info("Opened the database", zap.Stringer("database", db.Dialect))
	}
	return c
}

// commit stores the group in one transaction.
func (c *committer) commit(ctx context.Context, group []*call) error {
	c.key.commit++
	if err := c.session.Ready(ctx); err != nil {
		return err
	}
	err := c.attempt(ctx, group)
	if c.session.DB.FaultOf(err) != sqldb.Outage || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	// The connection may have broken long ago, so a new one is worth a try, unless the server hangs.
	reconnectErr := c.session.Ready(ctx)
	if reconnectErr != nil {
		return err
	}
	return c.attempt(ctx, group)
}

func (c *committer) attempt(ctx context.Context, group []*call) error {
	traces := groupByTrace(group)
	err := c.session.Transact(ctx, sqldb.BeginWrite, func() error { return c.writeGroup(ctx, group, traces) })
	if err == nil {
		c.reports.committed(traces)
		noteStored(traces)
		return nil
	}
	// The cache and the leases already count the records that were just rolled back.
	for i := range traces {
		c.cache.Drop(traces[i].id)
	}
	c.leases = leases{}
	if errors.Is(err, errProbePassed) {
		return nil
	}
	return err
}

// noteStored tells the calls which of their spans were new.
func noteStored(committed []traceUpdate) {
	for i := range committed {
		for _, span := range committed[i].spans {
			span.storedIn = committed[i].stored.Key
		}
	}
}

func (c *committer) writeGroup(ctx context.Context, group []*call, traces []traceUpdate) error {
	// The time is read under the lock, so that retention cannot have passed it. Round(0) makes it
	// wall-clock time, which retention goes by: the monotonic clock stands still while a laptop sleeps.
	now := time.Now().Round(0)
	shared := c.dueShared(group, now)
	errorChanges, err := c.writeTraces(ctx, traces, now.Unix())
	if err != nil {
		return err
	}
	if err := c.writeLogsAndPoints(ctx, group); err != nil {
		return err
	}
	if err := ReviseErrors(ctx, c.session.Session, errorChanges); err != nil {
		return err
	}
	for _, call := range group {
		if err := c.writeRejected(ctx, call); err != nil {
			return err
		}
	}
	if err := c.writeShared(ctx, shared); err != nil {
		return err
	}
	if !group[0].probe {
		return nil
	}
	if err := c.session.Script(ctx, "check_deferred"); err != nil {
		return err
	}
	return errProbePassed
}

func (c *committer) writeLogsAndPoints(ctx context.Context, group []*call) error {
	var logs, logErrors, points []sqldb.Params
	for _, call := range group {
		logs = append(logs, call.logs...)
		logErrors = append(logErrors, call.logErrors...)
		points = append(points, call.points...)
	}
	if len(logs)+len(points) == 0 {
		return nil
	}
	committed, err := c.claimKey(ctx)
	if err != nil || committed {
		return err
	}
	if len(logs) > 0 {
		err := marks.AddingLogs(ctx, c.session.Session, func() error { return c.session.RunMany(ctx, "insert_logs", logs, nil) })
		if err != nil {
			return err
		}
	}
	// After the logs, which have taken the locks of the same keys in order.
	if err := c.session.RunMany(ctx, "insert_errors", logErrors, nil); err != nil {
		return err
	}
	return c.session.RunMany(ctx, "insert_points", points, nil)
}

// claimKey stores the commit's idempotency key, and reports whether an earlier attempt went through
// though its answer was lost. Spans need no key, as a repeated span changes nothing.
func (c *committer) claimKey(ctx context.Context) (committed bool, err error) {
	const claim = "claim_idempotency_key"
	if c.session.Text(claim) == "" {
		return false, nil // a database in this process loses no answer
	}
	err = c.session.Get(ctx, claim, sqldb.Params{c.key.writer, c.key.commit}, &committed)
	return committed, err
}

func (c *committer) writeRejected(ctx context.Context, call *call) error {
	switch {
	case call.resent != 0:
		return rejected.Delete(ctx, c.session.Session, call.resent)
	case len(call.rejected) > 0:
		return rejected.Keep(ctx, c.session.Session, call.rejected, c.logger)
	}
	return nil
}

// ReviseErrors notes in the list of errors which request each report belongs to, and which
// reports are duplicates. The reports must have been inserted.
func ReviseErrors(ctx context.Context, s *sqldb.Session, changes []fold.ErrorChange) error {
	params := make([]sqldb.Params, len(changes))
	for i, change := range changes {
		params[i] = sqldb.Params{change.Key[:], orNull(change.Request.String()), change.Duplicate}
	}
	return s.RunMany(ctx, "update_errors", params, nil)
}
