package model

import (
	"bytes"
	"cmp"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Report is the part of an [Error] that decides whether it is the same as another.
type Report struct {
	Key     ErrorKey
	Time    int64
	Span    pcommon.SpanID
	Channel Channel
	stage   stage
	// subject is equal for reports that may be of one error, and statement for log records that one
	// line of code may have written. Both hold within one process.
	subject, statement uint64
}

var subjectSeed = maphash.MakeSeed()

// wrapping is what Java puts before the message of an exception that is thrown again inside another.
var wrapping = regexp.MustCompile(`^(.*?\b(\w+\.)+[\w$]*(Exception|Error): )+`)

// Report goes by the message, since channels name the same type differently: with its module, without, or by its code.
func (e *Error) Report() Report {
	subject := wrapping.ReplaceAllLiteralString(storable(e.BareMessage()), "")
	if subject == "" {
		subject = e.Type[strings.LastIndexByte(e.Type, '.')+1:]
	}
	r := Report{Key: e.Key, Time: e.Time, Span: e.Span, Channel: e.Channel, stage: e.stage, subject: maphash.String(subjectSeed, subject)}
	if e.logLine != "" {
		r.statement = maphash.String(subjectSeed, messagePattern(storable(cmp.Or(e.Template, e.logLine))))
	}
	return r
}

// maxRethrows is how many spans up an exception is followed.
const maxRethrows = 64

// Counted says of each report of one request whether it counts as an error of its own.
//
// An exception that a span passes on to its parent is often recorded on both, and counts where it was thrown.
// Reports with the same message in different channels, or from different stages, are paired in the order of time,
// and each pair counts once. parentOf returns false for a span that is the request's root, or is unknown.
func Counted(reports []Report, parentOf func(pcommon.SpanID) (pcommon.SpanID, bool)) []bool {
	counted := make([]bool, len(reports))
	if len(reports) == 1 {
		counted[0] = true
		return counted
	}
	order := make([]int, len(reports))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		a, b := &reports[i], &reports[j]
		return cmp.Or(cmp.Compare(a.subject, b.subject), cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.stage, b.stage),
			cmp.Compare(a.Time, b.Time), bytes.Compare(a.Key[:], b.Key[:]))
	})
	rethrown := rethrownAt(reports, parentOf)
	echoes := frameworkLogs(reports, order, parentOf)
	var last *Report
	var inChannel, errors int
	for _, i := range order {
		r := &reports[i]
		if echoes[i] || r.Channel == SpanEvent && rethrown[sighting{r.subject, r.Span}] {
			continue
		}
		switch {
		case last == nil || last.subject != r.subject:
			inChannel, errors = 0, 0
		case last.Channel != r.Channel || last.stage != r.stage:
			inChannel = 0
		}
		last = r
		inChannel++
		counted[i] = inChannel > errors
		errors = max(errors, inChannel)
	}
	return counted
}

// frameworkLogs finds the records in which a framework logs an uncaught exception that the application has
// logged already. Such an exception is an event on the root, and its last record is worded unlike the one before.
func frameworkLogs(reports []Report, order []int, parentOf func(pcommon.SpanID) (pcommon.SpanID, bool)) map[int]bool {
	found, reachedRoot := map[int]bool{}, map[uint64]bool{}
	for at, i := range order {
		r := &reports[i]
		if r.Channel == SpanEvent {
			_, hasParent := parentOf(r.Span)
			reachedRoot[r.subject] = reachedRoot[r.subject] || !hasParent
		}
		isLast := at == len(order)-1 || reports[order[at+1]].subject != r.subject
		if r.Channel != LogRecord || !isLast || !reachedRoot[r.subject] {
			continue
		}
		before := &reports[order[at-1]] // the event sorts first, so there is one
		found[i] = before.Channel == LogRecord && before.statement != r.statement
	}
	return found
}

type sighting struct {
	subject uint64
	span    pcommon.SpanID
}

// rethrownAt returns the spans above each exception event.
func rethrownAt(reports []Report, parentOf func(pcommon.SpanID) (pcommon.SpanID, bool)) map[sighting]bool {
	above := map[sighting]bool{}
	for _, r := range reports {
		span := r.Span
		for steps := 0; r.Channel == SpanEvent && steps < maxRethrows; steps++ {
			parent, ok := parentOf(span)
			if !ok || parent == r.Span {
				break
			}
			above[sighting{r.subject, parent}], span = true, parent
		}
	}
	return above
}
