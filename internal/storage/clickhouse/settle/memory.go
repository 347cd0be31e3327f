package settle

import (
	"math/rand/v2"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// maxReportBytes bounds each of the two generations of remembered reports.
const maxReportBytes = 4 << 20

// memory folds traces from what one writer has inserted.
type memory struct {
	options  Options
	warnings *Warnings
	cache    *fold.Cache
	// reports and olderReports are the latest errors, whose request may become known later.
	reports, olderReports map[model.ErrorKey]stored.Error
	reportBytes           int
}

func newMemory(options Options, warnings *Warnings) *memory {
	return &memory{options: options, warnings: warnings, cache: fold.NewCache(options.CacheBytes, maxCacheAge), reports: map[model.ErrorKey]stored.Error{}}
}

// update is what a pass brings to one trace.
type update struct {
	id    pcommon.TraceID
	trace *fold.Trace
	// stamp is that of the first insert, and period that of the last.
	stamp    int64
	period   uint32
	minutes  []uint32
	lifetime uint32
	// reports are the new errors, and unfolded those that the trace did not take.
	reports, unfolded []stored.Error
	conflicts         int

	wasCached, waiting bool
	// reachesBack is set if other parts of the trace may have arrived long ago.
	reachesBack bool
}

// fold returns the traces of the inserts, and the rows of those that need not be folded from the stored spans.
func (m *memory) fold(inserts []Insert) ([]*update, *output) {
	p := memoryPass{memory: m, byID: map[pcommon.TraceID]*update{}, lifetime: 1 + rand.Uint32N(1<<32-1), now: time.Now()}
	m.cache.Trim(p.now)
	for i := range inserts {
		in := &inserts[i]
		for _, spans := range in.Spans {
			for j := range spans {
				p.addSpan(in, &spans[j])
			}
		}
		for _, log := range in.Errors {
			p.addError(in, log)
		}
	}
	output := newOutput(m.options.Definitions)
	for _, u := range p.updates {
		m.finish(u, output, p.now)
	}
	m.cache.Trim(p.now)
	return p.updates, output
}

type memoryPass struct {
	*memory
	updates []*update
	byID    map[pcommon.TraceID]*update
	// lifetime is that of the traces which enter the cache now.
	lifetime uint32
	now      time.Time
}

// updateFor takes the trace, place and time of a record.
func (p *memoryPass) updateFor(in *Insert, id pcommon.TraceID, minute, period uint32, at time.Time) *update {
	u := p.byID[id]
	if u == nil {
		u = &update{id: id, trace: p.cache.Get(id), stamp: in.Stamp}
		u.wasCached = u.trace != nil
		if !u.wasCached {
			u.trace = p.options.Definitions.Folder.NewTrace(id)
			u.trace.Key = int64(p.lifetime)
		}
		u.lifetime = uint32(u.trace.Key)
		p.byID[id] = u
		p.updates = append(p.updates, u)
	}
	if !slices.Contains(u.minutes, minute) {
		u.minutes = append(u.minutes, minute)
	}
	if in.Uncertain {
		u.lifetime = refoldAlways
	}
	u.period = max(u.period, period)
	u.reachesBack = u.reachesBack || minute == 0 || p.now.Sub(at).Abs() > maxDelay
	return u
}

func (p *memoryPass) addSpan(in *Insert, span *stored.Span) {
	u := p.updateFor(in, span.TraceID, span.Minute, span.Period, span.Start)
	// A message may have waited in its queue for any time.
	if span.Kind == int32(ptrace.SpanKindConsumer) && !span.ParentID.IsEmpty() {
		u.reachesBack = true
	}
	if u.trace.Add(span.Facts) {
		u.reports = append(u.reports, span.Errors...)
	} else if u.trace.Contradicts(span.Facts) {
		u.conflicts++
		u.lifetime = refoldAlways
	}
}

func (p *memoryPass) addError(in *Insert, log *stored.Log) {
	u := p.updateFor(in, log.TraceID, log.Minute, log.Period, log.Time)
	if u.trace.AddError(log.Error.Facts) {
		u.trace.ErrorVersion++
		u.reports = append(u.reports, log.Error.Error)
	} else if !in.Uncertain {
		u.unfolded = append(u.unfolded, log.Error.Error)
	}
}

func (m *memory) finish(u *update, output *output, now time.Time) {
	if u.conflicts > 0 {
		m.reportConflicts(u)
	}
	// These are repeats, or past the trace's limit. Version 0 replaces no stored report.
	output.addErrors(u.unfolded, stored.Revision{Period: u.period})
	changes := u.trace.Changes()
	reports, complete := m.changedReports(u, changes.Errors)
	// Only the stored rows tell which of them need a tombstone.
	if changes.Restart && u.wasCached || !complete {
		u.lifetime = refoldAlways
	}
	if u.lifetime == refoldAlways {
		m.cache.Drop(u.id)
		return
	}
	revision := stored.Revision{Period: u.period, Version: versionFromMemory(u.trace, now)}
	for _, row := range changes.Rows {
		output.addRow(row.Table, output.definitions.rowOf(u.id, u.trace, row, revision))
	}
	output.addErrors(placed(reports, changes.Errors), revision)
	u.waiting = u.trace.IsWaiting()
	m.cache.Put(u.trace, now)
}

// changedReports returns the new reports and the earlier ones that have changed, unless one of those is forgotten.
func (m *memory) changedReports(u *update, changes []fold.ErrorChange) (reports []stored.Error, complete bool) {
	if len(u.reports) == 0 && len(changes) == 0 {
		return nil, true
	}
	reports = u.reports
	isNew := map[model.ErrorKey]bool{}
	for _, report := range reports {
		isNew[report.Key] = true
		m.remember(report)
	}
	for _, change := range changes {
		if isNew[change.Key] {
			continue
		}
		report, known := m.reports[change.Key]
		if !known {
			report, known = m.olderReports[change.Key]
		}
		if !known {
			return nil, false
		}
		reports = append(reports, report)
	}
	return reports, true
}

func (m *memory) remember(report stored.Error) {
	const entryBytes = 300
	if m.reportBytes > maxReportBytes {
		m.reports, m.olderReports, m.reportBytes = map[model.ErrorKey]stored.Error{}, m.reports, 0
	}
	m.reports[report.Key] = report
	m.reportBytes += entryBytes + len(report.Message) + len(report.Stack)
}

func (m *memory) reportConflicts(u *update) {
	if m.options.OnConflict != nil {
		m.options.OnConflict(u.conflicts)
	}
	m.warnings.Warn("A span has the ids of a different span that came before it, so it is not kept. "+
		"Its sender reuses ids, as a forked process does that keeps its parent's random seed. Further cases are only counted for a minute.",
		zap.Stringer("trace_id", u.id), zap.Int("spans", u.conflicts))
}
