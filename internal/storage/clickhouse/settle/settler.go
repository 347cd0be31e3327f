// Package settle makes the rows of one shard from the spans and errors that were inserted there.
//
// About once a second a writer takes what the shard has acknowledged, and does three things in this order:
//
//  1. It inserts a note for each trace.
//  2. It inserts the rows that it can fold from its own memory.
//  3. It looks for other writers' notes of those traces, and for its own from an earlier time in its cache.
//     Where there are any, it folds the trace again from the stored spans, and replaces its rows.
//
// Of two writers of a trace, at least the later one sees both notes. A trace that was folded again is
// looked up once more, and is done when no note has come in between. Each writer's heartbeat says how far it
// has got. When a heartbeat stops, another writer adopts the traces that came after that.
package settle

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// Only tests change these.
var (
	// PassInterval is the time between passes under load. A few may follow each other at once.
	PassInterval = time.Second
	// RootWait is how long a span may wait for its parent before all of history is searched for it.
	RootWait = 3 * time.Second
)

const (
	passBurst   = 4
	passTimeout = 2 * time.Minute
	// A trace is looked up in the notes of the last recentWindow, or in all if its times are off by more than maxDelay.
	recentWindow = 15 * time.Minute
	maxDelay     = 5 * time.Minute
	// maxCacheAge is below recentWindow, so a cached trace always has a recent note.
	maxCacheAge = 5 * time.Minute
)

// Options configure a Settler.
type Options struct {
	Definitions *Definitions
	CacheBytes  int
	// Adopts is false for a command that runs beside the collectors.
	Adopts                bool
	OnConflict, OnPartial func(spans int)
	Logger                *zap.Logger
}

// Settler keeps one writer's rows on one shard. Its exported methods are safe for concurrent use.
type Settler struct {
	*Ledger
	shard     *cluster.Server
	options   Options
	heartbeat *heartbeat
	warnings  *Warnings

	stop    context.CancelFunc
	running sync.WaitGroup

	// Only passes use these.
	memory  *memory
	reviews *reviews
	// unsaved are notes that must be inserted before their traces are reviewed.
	unsaved []note
}

// note is a row of the table of notes.
type note struct {
	TraceID  pcommon.TraceID `ch:"trace_id"`
	Lifetime uint32          `ch:"lifetime"`
	Minutes  []uint32        `ch:"minutes"`
	Writer   uint32          `ch:"writer"`
	Stamp    int64           `ch:"stamp"`
	Period   uint32          `ch:"period"`
}

// refoldAlways is the lifetime in the note of a trace that must be folded from its stored spans.
const refoldAlways = 0

// Start runs a settler until Stop.
func Start(shard *cluster.Server, options Options) *Settler {
	// The running writer with the lowest id leads, so the ids of those that do not adopt lie above the others.
	const half = 1 << 31
	id := 1 + rand.Uint32N(half-1)
	if !options.Adopts {
		id += half
	}
	s := &Settler{Ledger: newLedger(id), shard: shard, options: options, warnings: NewWarnings(options.Logger)}
	s.heartbeat = newHeartbeat(shard, s.Ledger)
	s.memory = newMemory(options, s.warnings)
	s.reviews = s.newReviews()
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.running.Go(func() { s.runPasses(ctx) })
	s.running.Go(func() { s.heartbeat.run(ctx) })
	if options.Adopts {
		s.running.Go(func() { s.runAdoptions(ctx) })
	}
	return s
}

// Announce makes sure that other writers know of this one, which they must before it inserts anything.
func (s *Settler) Announce(ctx context.Context) error { return s.heartbeat.renew(ctx) }

// Leads reports whether this writer is the one to do the shard's background work. For a moment, several may be.
func (s *Settler) Leads() bool { return s.heartbeat.leads.Load() }

// Stop settles what is left until ctx ends. Whatever remains is adopted by the next writer.
func (s *Settler) Stop(ctx context.Context) {
	s.hurry()
	for !s.isIdle() && s.heartbeat.isAlive() && ctx.Err() == nil {
		sleep(ctx, 10*time.Millisecond)
	}
	s.stop()
	s.running.Wait()
	if s.isIdle() {
		_ = s.heartbeat.send(ctx, stateEnded) // without it, another writer looks for traces to adopt, and finds none
	}
}

func sleep(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}

func (s *Settler) runPasses(ctx context.Context) {
	var notBefore time.Time
	for ctx.Err() == nil {
		s.awaitWork(ctx, s.reviews.nextDue())
		s.awaitTurn(ctx, notBefore)
		earliest := time.Now().Add(-passBurst * PassInterval)
		if notBefore.Before(earliest) {
			notBefore = earliest
		}
		notBefore = notBefore.Add(PassInterval)
		if limit := time.Now().Add(PassInterval); notBefore.After(limit) {
			notBefore = limit
		}
		err := s.pass(ctx)
		if err != nil && ctx.Err() == nil {
			s.warnings.Warn("Rows could not be written. The spans are stored, and their rows follow when the database takes them.", zap.Error(err))
			sleep(ctx, PassInterval)
		}
	}
}

func (s *Settler) pass(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, passTimeout)
	defer cancel()
	updates, output := s.memory.fold(s.take())
	err := s.publish(ctx, updates, output)
	if err == nil {
		err = s.lookUp(ctx, updates)
	}
	if err != nil {
		for _, u := range updates {
			s.distrust(u)
		}
	} else {
		err = s.reviews.run(ctx, s.isHurried())
	}
	s.finish(s.reviews.oldest(), len(s.unsaved))
	s.heartbeat.wake()
	return err
}

func (s *Settler) noteOf(u *update) note {
	return note{TraceID: u.id, Lifetime: u.lifetime, Minutes: u.minutes, Writer: s.writer, Stamp: u.stamp, Period: u.period}
}

func (s *Settler) publish(ctx context.Context, updates []*update, output *output) error {
	notes := make([]note, len(updates))
	for i, u := range updates {
		notes[i] = s.noteOf(u)
	}
	err := cluster.Insert(ctx, s.shard, stored.NotesTable, s.unsaved, notes)
	if err != nil {
		return err
	}
	s.unsaved = nil
	return output.insert(ctx, s.shard)
}

// distrust has a trace folded from its stored spans, after a pass that may have written only a part of its rows.
func (s *Settler) distrust(u *update) {
	u.lifetime = refoldAlways
	s.unsaved = append(s.unsaved, s.noteOf(u))
	s.memory.cache.Drop(u.id)
	s.reviews.add(u.id, u.stamp)
}

// lookUp schedules the reviews of a pass's traces. Most need none, which the recent notes show.
func (s *Settler) lookUp(ctx context.Context, updates []*update) error {
	var recent []pcommon.TraceID
	stamps := make(map[pcommon.TraceID]int64, len(updates))
	for _, u := range updates {
		if u.lifetime == refoldAlways || u.reachesBack {
			s.reviews.add(u.id, u.stamp)
			continue
		}
		s.reviews.setWaiting(u.id, u.stamp, u.waiting)
		recent = append(recent, u.id)
		stamps[u.id] = u.stamp
	}
	if len(recent) == 0 {
		return nil
	}
	wanted, err := cluster.WithTraces(ctx, recent)
	err = errors.Join(err, s.shard.Sync(ctx, stored.NotesTable))
	if err != nil {
		return err
	}
	shared, err := cluster.Values[pcommon.TraceID](wanted, s.shard, "select_recently_shared", chsql.Args{"Window": recentWindow})
	for _, id := range shared {
		s.reviews.add(id, stamps[id])
	}
	return err
}
