package cta

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/model"
)

// FindingKind says what a [Finding] is about. More kinds may follow.
type FindingKind string

const (
	// RepeatedStatement is a statement that one request ran at least five times,
	// whatever its literals: often an N+1 query.
	RepeatedStatement FindingKind = "repeated_statement"
	// MostTime is the operation with the largest part of the critical path.
	MostTime FindingKind = "most_time"
)

const minRepetitions = 5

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
		request *SubTrace
		sql     SQL
	}
	var statements tally[key]
	for _, c := range t.callables {
		sql, ok := sqlIn(c.span.Attributes())
		if !ok {
			continue
		}
		// Calls that were compressed for their destination alone carry the statement of the first.
		if sql.Statement == "" || text(c.span.Attributes(), "elastic.composite.compression_strategy") == "same_kind" {
			sql.Statement = c.span.Name()
		} else {
			sql.Statement = withoutLiterals(sql.Statement)
		}
		statements.count(key{c.subTrace, sql}, RepeatedStatement, sql.Statement, c, model.TimeInCalls(c.span))
	}
	repeated := slices.DeleteFunc(statements.findings, func(f Finding) bool { return f.Calls < minRepetitions })
	slices.SortStableFunc(repeated, slowestFirst)
	return repeated
}

func (t *Trace) criticalOperations() []Finding {
	type key struct{ application, scope, name string }
	var operations tally[key]
	for _, c := range t.callables {
		if c.criticalTime > 0 {
			name := c.span.Name()
			operations.count(key{c.subTrace.location.Application, c.Scope().Name(), name}, MostTime, name, c, c.criticalTime)
		}
	}
	return operations.findings
}

// withoutLiterals puts ? for numbers and for strings in single quotes, and one space for any white space.
func withoutLiterals(statement string) string {
	out := make([]byte, 0, len(statement))
	for i := 0; i < len(statement); {
		end := i + 1
		switch first := statement[i]; {
		case first == '\'':
			end = endOfString(statement, end)
			out = append(out, '?')
		case first <= ' ':
			if len(out) > 0 && out[len(out)-1] != ' ' {
				out = append(out, ' ')
			}
		case isWordByte(first):
			isNumber := '0' <= first && first <= '9'
			for end < len(statement) && (isWordByte(statement[end]) || isNumber && statement[end] == '.') {
				end++
			}
			if isNumber {
				out = append(out, '?')
			} else {
				out = append(out, statement[i:end]...)
			}
		default:
			out = append(out, first)
		}
		i = end
	}
	return strings.TrimSuffix(string(out), " ")
}

// endOfString returns the index after the closing quote. A doubled quote closes nothing.
func endOfString(statement string, i int) int {
	for ; i < len(statement); i++ {
		if statement[i] == '\'' {
			if i++; i == len(statement) || statement[i] != '\'' {
				break
			}
		}
	}
	return i
}

func isWordByte(b byte) bool {
	return 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9' || b == '_' || b == '$' || b >= 0x80
}
