package cta

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/model"
)

// FindingKind says what a [Finding] is about. More kinds may follow.
type FindingKind string

const (
	// RepeatedStatement is a statement that one request ran at least five times,
	// whatever its literals: often an N+1 query. A call with no statement goes by its name.
	RepeatedStatement FindingKind = "repeated_statement"
	// MostTime is the operation (service, scope and name) with the largest part of the critical path.
	MostTime FindingKind = "most_time"
)

const minRepetitions = 5

// droppedCalls is the subject of the time in calls that have no span.
const droppedCalls = "calls whose spans the agent dropped"

// A Finding is something in a trace that is worth a look.
type Finding struct {
	Kind FindingKind
	// Subject is the statement with ? for its literals, or the operation's name.
	Subject string
	// Callables are those concerned, in the trace's order. There is at least one.
	Callables []*Callable
	// Calls counts a compressed span as all the calls that it stands for.
	Calls int64
	// Duration is the sum of the statement's calls, or the operation's time on the critical path.
	Duration time.Duration
}

// String words the finding for people. The wording may change.
func (f Finding) String() string {
	const maxSubject = 200
	subject := fmt.Sprintf("%.*s", maxSubject, f.Subject)
	if len(subject) < len(f.Subject) {
		subject += "…"
	}
	if len(f.Callables) == 0 {
		return subject
	}
	milliseconds := float64(f.Duration) / float64(time.Millisecond)
	if f.Kind == RepeatedStatement {
		return fmt.Sprintf("Ran %d times in one request, for %.2f ms: %s", f.Calls, milliseconds, subject)
	}
	whole := f.Callables[0].subTrace.trace.criticalTime
	return fmt.Sprintf("The largest part of the time, %.0f%% or %.2f ms, went to %s", 100*float64(f.Duration)/float64(whole), milliseconds, subject)
}

// Findings returns the repeated statements, the slowest first, and then where most
// of the time went, unless there is only one span. Each call works them out anew.
func (t *Trace) Findings() []Finding {
	findings := t.repeatedStatements()
	if operations := t.criticalOperations(); len(operations) > 0 && t.Size() > 1 {
		findings = append(findings, slices.MinFunc(operations, slowestFirst))
	}
	return findings
}

func slowestFirst(a, b Finding) int { return cmp.Compare(b.Duration, a.Duration) }

// A tally gathers callables into findings, by a key.
type tally[K comparable] struct {
	findings []Finding
	index    map[K]int
}

func (t *tally[K]) count(key K, kind FindingKind, subject string, c *Callable, nanoseconds int64) {
	i, known := t.index[key]
	if !known {
		if t.index == nil {
			t.index = map[K]int{}
		}
		i = len(t.findings)
		t.index[key], t.findings = i, append(t.findings, Finding{Kind: kind, Subject: subject})
	}
	f := &t.findings[i]
	f.Callables, f.Calls, f.Duration = append(f.Callables, c), add(f.Calls, c.Calls()), time.Duration(add(int64(f.Duration), nanoseconds))
}

func (t *Trace) repeatedStatements() []Finding {
	type key struct {
		request           *SubTrace
		target, statement string
	}
	var statements tally[key]
	calls := t.calls()
	for i, c := range t.callables {
		var target, statement string
		if call := &calls[i]; call.Type == model.Database {
			target, statement = call.Target(), call.Statement()
		} else if statement = statementParameter(c.span.Attributes()); statement != "" {
			statement = model.NormalizeStatement("", statement)
		} else {
			continue
		}
		statements.count(key{c.subTrace, target, statement}, RepeatedStatement, statement, c, model.TimeInCalls(c.span))
	}
	repeated := slices.DeleteFunc(statements.findings, func(f Finding) bool { return f.Calls < minRepetitions })
	slices.SortStableFunc(repeated, slowestFirst)
	return repeated
}

func (t *Trace) criticalOperations() []Finding {
	type key struct{ application, scope, name string }
	var operations tally[key]
	for _, c := range t.callables {
		application, dropped := c.subTrace.location.Application, c.droppedOnCriticalPath()
		if name := c.span.Name(); c.criticalTime > dropped {
			operations.count(key{application, c.Scope().Name(), name}, MostTime, name, c, c.criticalTime-dropped)
		}
		if dropped > 0 {
			operations.count(key{application, "", droppedCalls}, MostTime, droppedCalls, c, dropped)
		}
	}
	return operations.findings
}
