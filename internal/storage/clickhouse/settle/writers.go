package settle

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

const (
	heartbeatInterval = time.Second
	heartbeatTimeout  = 15 * time.Second
	// A writer inserts only within lease of its last heartbeat, and is adopted after a longer silence.
	lease      = 3 * time.Second
	adoptAfter = 4 * time.Second
	// endAfter is the silence at which a writer is adopted once more, for the inserts that were under way at its death.
	endAfter = 2 * time.Minute
)

// The states of a writer. They are stored.
const (
	stateRunning = "running"
	stateAdopted = "adopted"
	stateEnded   = "ended"
)

type heartbeat struct {
	shard  *cluster.Server
	ledger *Ledger
	woken  chan struct{}
	// sending is a mutex that a context can give up on.
	sending chan struct{}
	// sentAt is nil after a failure.
	sentAt atomic.Pointer[time.Time]
	leads  atomic.Bool
}

func newHeartbeat(shard *cluster.Server, ledger *Ledger) *heartbeat {
	return &heartbeat{shard: shard, ledger: ledger, woken: make(chan struct{}, 1), sending: make(chan struct{}, 1)}
}

// wake has the next heartbeat sent at once, to tell of a pass.
func (h *heartbeat) wake() { signal(h.woken) }

func (h *heartbeat) run(ctx context.Context) {
	for ctx.Err() == nil {
		_ = h.send(ctx, stateRunning) // writes report an outage
		select {
		case <-ctx.Done():
		case <-h.woken:
		case <-time.After(heartbeatInterval):
		}
	}
}

func (h *heartbeat) isAlive() bool { return h.sentAt.Load() != nil }

func (h *heartbeat) hasLease() bool {
	sentAt := h.sentAt.Load()
	return sentAt != nil && time.Since(*sentAt) < lease
}

func (h *heartbeat) renew(ctx context.Context) error {
	if h.hasLease() {
		return nil
	}
	select {
	case h.sending <- struct{}{}:
		defer func() { <-h.sending }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if h.hasLease() {
		return nil
	}
	return h.send(context.WithoutCancel(ctx), stateRunning)
}

func (h *heartbeat) send(ctx context.Context, state string) error {
	ctx, cancel := context.WithTimeout(ctx, heartbeatTimeout)
	defer cancel()
	now := time.Now()
	err := h.shard.Exec(ctx, "insert_heartbeat", chsql.Args{"Writer": h.ledger.writer, "SettledUntil": h.ledger.settledUntil(), "State": state})
	if err != nil {
		h.sentAt.Store(nil)
		return err
	}
	h.sentAt.Store(&now)
	return nil
}

// writer is the latest heartbeat of a writer that has not ended. Its silence is by the server's clock.
type writer struct {
	ID           uint32    `ch:"writer"`
	SettledUntil int64     `ch:"settled_until"`
	State        string    `ch:"state_name"`
	SeenAt       time.Time `ch:"seen_at"`
	SilentMS     int64     `ch:"silent_ms"`
}

// Precedence is the highest that an unsettled record has.
func (w writer) Precedence() uint64 { return chsql.Precedence(w.SettledUntil) }

// Second is at or before the period of every unsettled record.
func (w writer) Second() int64 { return time.UnixMicro(w.SettledUntil).Unix() }

func (w writer) silentFor(duration time.Duration) bool { return w.SilentMS >= duration.Milliseconds() }

// unsettledTrace is a trace that a writer has inserted into, and not settled.
type unsettledTrace struct {
	ID         pcommon.TraceID `ch:"trace_id"`
	Minutes    []uint32        `ch:"minutes"`
	Period     uint32          `ch:"last_period"`
	Precedence uint64          `ch:"last_precedence"`
}

func (s *Settler) runAdoptions(ctx context.Context) {
	for sleep(ctx, heartbeatInterval); ctx.Err() == nil; sleep(ctx, heartbeatInterval) {
		err := s.adoptSilentWriters(ctx)
		if err != nil && ctx.Err() == nil && !cluster.IsOutage(err) {
			s.warnings.Warn("The rows of a collector that has gone could not be written. This is tried again.", zap.Error(err))
		}
	}
}

func (s *Settler) adoptSilentWriters(ctx context.Context) error {
	writers, err := cluster.Select[writer](ctx, s.shard, "select_writers", nil)
	leader := slices.IndexFunc(writers, func(w writer) bool { return w.State == stateRunning && !w.silentFor(adoptAfter) })
	leads := leader >= 0 && writers[leader].ID == s.writer
	s.heartbeat.leads.Store(leads)
	for i := 0; leads && i < len(writers) && err == nil; i++ {
		switch w := writers[i]; {
		case w.silentFor(endAfter):
			err = s.adopt(ctx, w, stateEnded)
		case w.silentFor(adoptAfter) && w.State == stateRunning:
			err = s.adopt(ctx, w, stateAdopted)
		}
	}
	return err
}

// adopt settles a silent writer's traces. If that writer is only slow, the work is done twice.
func (s *Settler) adopt(ctx context.Context, silent writer, state string) error {
	err := s.shard.Sync(ctx, stored.SpansTable, stored.LogsTable, stored.NotesTable)
	if err != nil {
		return err
	}
	traces, err := cluster.Select[unsettledTrace](ctx, s.shard, "select_unsettled", silent)
	if err != nil {
		return err
	}
	reviews := s.newReviews()
	notes := make([]note, len(traces))
	for i, trace := range traces {
		notes[i] = note{TraceID: trace.ID, Lifetime: refoldAlways, Minutes: trace.Minutes, Period: trace.Period}
		reviews.add(trace.ID, silent.SettledUntil)
	}
	err = cluster.Insert(ctx, s.shard, stored.NotesTable, notes)
	// A trace that keeps getting notes has a living writer, which folds it again too.
	const maxRounds = 3
	for round := 0; round < maxRounds && err == nil; round++ {
		err = reviews.run(ctx, true)
	}
	if err != nil {
		return err
	}
	return s.shard.Exec(ctx, "insert_adoption", chsql.Args{"Writer": silent, "State": state})
}

// AwaitSettled returns when all that a shard has acknowledged so far has its rows.
func AwaitSettled(ctx context.Context, shard *cluster.Server) error {
	// awaited has the last stamp of each writer.
	awaited := map[uint32]int64{}
	for first := true; ; first = false {
		writers, err := cluster.Select[writer](ctx, shard, "select_writers", nil)
		if err != nil {
			return err
		}
		writers = slices.DeleteFunc(writers, func(w writer) bool { return w.State != stateRunning })
		for i := 0; first && i < len(writers) && err == nil; i++ {
			err = cluster.Each(ctx, shard, "select_unsettled", writers[i], func(trace *unsettledTrace) error {
				awaited[writers[i].ID] = max(awaited[writers[i].ID], chsql.Stamp(trace.Precedence))
				return nil
			})
		}
		if err != nil || !slices.ContainsFunc(writers, func(w writer) bool { return w.SettledUntil <= awaited[w.ID] }) {
			return err
		}
		sleep(ctx, PassInterval/10+10*time.Millisecond)
	}
}
