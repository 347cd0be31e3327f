package fold

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// MaxErrors is how many reports of errors a trace holds. Further ones reach no row.
const MaxErrors = 10_000

// ErrorChange says what has become known of a report of an error.
type ErrorChange struct {
	Key model.ErrorKey
	// Request is the root of the report's request, or empty while that is unknown.
	Request pcommon.SpanID
	// Duplicate says that another report stands for the same error.
	Duplicate bool
}

type errorNode struct {
	ErrorFacts
	// member is the request in which the report counts as an error, if any.
	member *request
	// now is the report's state, and told the state that Changes gave last.
	now, told ErrorChange
}

// traceErrors are kept apart, since most traces have none.
type traceErrors struct {
	nodes []errorNode
	byKey map[model.ErrorKey]int32
}

// AddError takes a report from a log record, and reports false if the trace has it already, or is full.
func (t *Trace) AddError(facts ErrorFacts) bool {
	if t.errors == nil {
		t.errors = &traceErrors{byKey: map[model.ErrorKey]int32{}}
	}
	if _, known := t.errors.byKey[facts.Key()]; known || len(t.errors.nodes) >= MaxErrors {
		return false
	}
	state := ErrorChange{Key: facts.Key()}
	t.errors.byKey[facts.Key()] = int32(len(t.errors.nodes))
	t.errors.nodes = append(t.errors.nodes, errorNode{ErrorFacts: facts, now: state, told: state})
	t.hitBytes += len(facts.hits)
	return true
}

// RequestOfError returns the root of the request that a report belongs to, if that is known yet.
func (t *Trace) RequestOfError(key model.ErrorKey) (pcommon.SpanID, bool) {
	t.place()
	if t.errors == nil {
		return pcommon.SpanID{}, false
	}
	i, ok := t.errors.byKey[key]
	if !ok {
		return pcommon.SpanID{}, false
	}
	root := t.errors.nodes[i].now.Request
	return root, !root.IsEmpty()
}

func (t *Trace) errorCount() int {
	if t.errors == nil {
		return 0
	}
	return len(t.errors.nodes)
}

// placeErrors looks at every report again, since any new span may be the one that a report names.
// It reports false if an error that a request has counted no longer counts there.
func (t *Trace) placeErrors() bool {
	byRequest := map[*request][]int32{}
	var order []*request
	for i := range t.errors.nodes {
		e := &t.errors.nodes[i]
		r := t.requestOfReport(e)
		if e.member != nil && e.member != r {
			return false
		}
		e.now = ErrorChange{Key: e.Key()}
		if r == nil {
			continue
		}
		if byRequest[r] == nil {
			order = append(order, r)
		}
		byRequest[r] = append(byRequest[r], int32(i))
	}
	for _, r := range order {
		if !t.countErrors(r, byRequest[r]) {
			return false
		}
	}
	return true
}

func (t *Trace) requestOfReport(e *errorNode) *request {
	if i, ok := t.find(e.report.Span); ok && t.nodes[i].request != nil {
		return t.nodes[i].request
	}
	if i, ok := t.find(e.transaction); ok && t.nodes[i].root {
		return t.nodes[i].request
	}
	return nil
}

func (t *Trace) countErrors(r *request, indexes []int32) bool {
	reports := make([]model.Report, len(indexes))
	for at, i := range indexes {
		reports[at] = t.errors.nodes[i].report
	}
	parentOf := func(id pcommon.SpanID) (pcommon.SpanID, bool) {
		i, ok := t.find(id)
		if !ok || t.nodes[i].root {
			return pcommon.SpanID{}, false
		}
		return t.nodes[i].parent, true
	}
	for at, counted := range model.Counted(reports, parentOf) {
		e := &t.errors.nodes[indexes[at]]
		e.now.Request, e.now.Duplicate = r.id, !counted
		switch {
		case counted && e.member == nil:
			e.member = r
			t.addMember(r, errorMember(indexes[at]))
		case !counted && e.member != nil:
			return false
		}
	}
	return true
}

func (t *Trace) errorChanges() (changes []ErrorChange) {
	for i := range t.errorCount() {
		if e := &t.errors.nodes[i]; e.now != e.told {
			e.told = e.now
			changes = append(changes, e.now)
		}
	}
	return changes
}

// A member of a request is the index of a span, or the complement of the index of an error.
type member int32

func errorMember(index int32) member { return member(^index) }

func (t *Trace) hitsOf(m member) hitReader {
	if m >= 0 {
		return t.nodes[m].readHits()
	}
	e := &t.errors.nodes[^m]
	return hitReader{span: e.report.Span, start: e.report.Time, rest: e.hits}
}
