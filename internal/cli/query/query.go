// Package query asks the viewer's questions without a viewer, and prints the answers as tables.
package query

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/cli/explain"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// Answer is what the API would answer, and the same for a terminal.
type Answer struct {
	// JSON is a type of package api.
	JSON   any
	Report Report
}

// Question is a route of the API with its parameters.
type Question struct {
	kind   kind
	values url.Values
}

type kind struct {
	name string
	// parameters are those that it takes besides the range, and besides filters if it has those.
	parameters []string
	hasFilters bool
	ask        func(context.Context, storage.Reader, url.Values) (Answer, error)
}

var kinds = []kind{
	{name: "requests", hasFilters: true, parameters: []string{"pool", "table", "sort", "limit", "page", "scan", "columns"}, ask: askRequests},
	{name: "statistics", hasFilters: true, parameters: []string{"pool", "by", "measure", "percentiles", "sort"}, ask: asking(api.Statistics, statisticsReport)},
	{name: "calls", hasFilters: true, parameters: []string{"pool", "by", "service", "limit"}, ask: asking(api.Calls, callsReport)},
	{name: "logs", hasFilters: true, parameters: []string{"q", "severity", "service", "trace_id", "limit", "page"}, ask: asking(api.Logs, logsReport)},
	{name: "errors", parameters: []string{"q", "service"}, ask: asking(api.Errors, errorsReport)},
	{name: "services", ask: asking(api.Services, servicesReport)},
	{name: "explain", hasFilters: true, parameters: []string{"pool", "select", "min_ms", "max_ms", "band_from", "band_to"}, ask: asking(api.Explain, explainReport)},
}

func asking[T any](
	ask func(context.Context, storage.Reader, url.Values) (T, error), report func(T) Report,
) func(context.Context, storage.Reader, url.Values) (Answer, error) {
	return func(ctx context.Context, reader storage.Reader, values url.Values) (Answer, error) {
		answer, err := ask(ctx, reader, values)
		if err != nil {
			return Answer{}, err
		}
		return Answer{JSON: answer, Report: report(answer)}, nil
	}
}

// Names lists the questions.
func Names() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

// Parse reads a question's name, and then parameters as name=value. Unlike the API it refuses
// a parameter that the question does not take, since on a command line that is a slip of the hand.
func Parse(args []string) (Question, error) {
	if len(args) == 0 {
		return Question{}, fmt.Errorf("query takes one of %s, as in: spanfold query calls by=statement range=24h", strings.Join(Names(), ", "))
	}
	at := slices.Index(Names(), args[0])
	if at < 0 {
		return Question{}, fmt.Errorf("%q is no question%s; there are %s", args[0], explain.DidYouMean(explain.Closest(args[0], Names())), strings.Join(Names(), ", "))
	}
	q := Question{kind: kinds[at], values: url.Values{}}
	known := slices.Concat([]string{"range", "from", "to"}, q.kind.parameters)
	if q.kind.hasFilters {
		known = append(known, "f.<column>", "a.<key>")
	}
	for _, arg := range args[1:] {
		name, value, found := strings.Cut(arg, "=")
		if !found {
			return q, fmt.Errorf("write %q as name=value, in quotes if it has a space, < or >, as in: 'f.duration_ms=>250'", arg)
		}
		if !slices.Contains(known, name) && (!q.kind.hasFilters || !params.IsFilter(name)) {
			return q, fmt.Errorf("%s has no parameter %q%s; it takes %s", q.kind.name, name, explain.DidYouMean(explain.Closest(name, known)), strings.Join(known, ", "))
		}
		q.values.Add(name, value)
	}
	return q, nil
}

// Ask answers the question.
func (q Question) Ask(ctx context.Context, reader storage.Reader) (Answer, error) {
	return q.kind.ask(ctx, reader, q.values)
}
