package model

import (
	"bytes"
	"cmp"
	"hash/maphash"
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
	// subject is equal for reports that may be of one error. It holds within one process.
	subject uint64
}

var subjectSeed = maphash.MakeSeed()

// Report goes by the message, since channels name the same type differently: with its module, without, or by its code.
func (e *Error) Report() Report {
	subject := storable(e.BareMessage())
	if subject == "" {
		subject = e.Type[strings.LastIndexByte(e.Type, '.')+1:]
	}
	return Report{Key: e.Key, Time: e.Time, Span: e.Span, Channel: e.Channel, subject: maphash.String(subjectSeed, subject)}
}

// maxRethrows is how many spans up an exception is followed.
const maxRethrows = 64

// Counted says of each report of one request whether it counts as an error of its own.
//
// An exception that a span passes on to its parent is often recorded on both, and counts where it was thrown.
// Reports with the same message in different channels are paired in the order of time, and each pair counts
// once. parentOf returns false for a span that is the request's root, or is unknown.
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
		return cmp.Or(cmp.Compare(a.subject, b.subject), cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Time, b.Time), bytes.Compare(a.Key[:], b.Key[:]))
	})
	rethrown := rethrownAt(reports, parentOf)
	var last *Report
	var inChannel, errors int
	for _, i := range order {
		r := &reports[i]
		if r.Channel == SpanEvent && rethrown[sighting{r.subject, r.Span}] {
			continue
		}
		switch {
		case last == nil || last.subject != r.subject:
			inChannel, errors = 0, 0
		case last.Channel != r.Channel:
			inChannel = 0
		}
		last = r
		inChannel++
		counted[i] = inChannel > errors
		errors = max(errors, inChannel)
	}
	return counted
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
