package traceview

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/viewer/format"
)

const (
	maxMatches   = 50
	maxMatchText = 200
)

// Matches are the spans that a search in the trace finds.
type Matches struct {
	Text string
	// List has the first, and Count counts all.
	List  []match
	Count int
}

type match struct {
	Span *treeSpan
	// Where is the attribute that has the text, unless the name has it.
	Where string
}

// Find searches the names, services, attributes and events of all spans that were read, whatever the case.
func (view *View) Find(text string) {
	view.Matches.Text = format.Cut(strings.TrimSpace(text), maxMatchText)
	wanted := strings.ToLower(strings.TrimSpace(text))
	if wanted == "" || view.Tree == nil {
		return
	}
	for _, span := range view.Tree.spans {
		where, found := span.find(wanted)
		if !found {
			continue
		}
		span.Matches = true
		view.Matches.Count++
		if len(view.Matches.List) < maxMatches {
			view.Matches.List = append(view.Matches.List, match{Span: span, Where: format.Cut(where, maxMatchText)})
		}
	}
}

func (s *treeSpan) find(wanted string) (where string, found bool) {
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), wanted) }
	if has(s.Name()) || has(s.Span().Name()) || s.ID() == wanted || s.IsRequest() && has(s.Lane.Service) {
		return "", true
	}
	if has(s.Span().Status().Message()) {
		return s.Span().Status().Message(), true
	}
	all := []pcommon.Map{s.Span().Attributes()}
	for _, event := range s.Span().Events().All() {
		if has(event.Name()) {
			return event.Name(), true
		}
		all = append(all, event.Attributes())
	}
	for _, attributes := range all {
		for key, value := range attributes.All() {
			if pair := key + "=" + value.AsString(); has(pair) {
				return pair, true
			}
		}
	}
	return "", false
}
