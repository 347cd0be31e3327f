package query

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// Report is an answer as text. Its cells hold users' text as it is stored.
type Report struct {
	// A table's first row is its headings.
	Tables [][][]string
	// Notes say what the tables cover.
	Notes []string
}

const (
	noValue      = "-"
	morePages    = "There are more: raise limit=, or ask for the next page=."
	onlyTheFirst = "Only the first are listed."
)

// usualColumns fit a terminal. A definition's own columns are shown after them.
var usualColumns = []string{
	definition.ColumnStartTime, definition.ColumnServiceName, definition.ColumnRequestName,
	definition.ColumnDurationMs, definition.ColumnFailed, definition.ColumnTraceID,
}

func newReport(from, to time.Time, tables ...[][]string) Report {
	return Report{Tables: tables, Notes: []string{fmt.Sprintf("From %s to %s UTC.", from.Format(time.DateTime), to.Format(time.DateTime))}}
}

func (r Report) noting(notes ...string) Report {
	r.Notes = append(r.Notes, notes...)
	return r
}

func (r Report) notingIf(applies bool, note string) Report {
	if applies {
		return r.noting(note)
	}
	return r
}

func figure(x *float64) string {
	if x == nil {
		return noValue
	}
	return format.Number(*x)
}

func share(x float64) string { return format.Number(math.Round(1000*x)/10) + "%" }

func askRequests(ctx context.Context, reader storage.Reader, values url.Values) (Answer, error) {
	list, err := api.Requests(ctx, reader, values)
	if err != nil {
		return Answer{}, err
	}
	columns, err := shownColumns(list, values.Get("columns"))
	if err != nil {
		return Answer{}, err
	}
	table := make([][]string, 1+len(list.Rows))
	for _, column := range columns {
		table[0] = append(table[0], column.Name)
		for i, row := range list.Rows {
			table[i+1] = append(table[i+1], cmp.Or(format.Value(column, row[column.Name]).Text, noValue))
		}
	}
	return Answer{JSON: list, Report: newReport(list.From, list.To, table).notingIf(list.Next != "", morePages)}, nil
}

// shownColumns takes names between commas, "all", or nothing for the usual ones.
func shownColumns(list api.RequestList, names string) (shown []*storage.Column, err error) {
	switch names {
	case "all":
		return list.Columns, nil
	case "":
		return slices.DeleteFunc(format.ColumnOrder(list.Columns), func(c *storage.Column) bool {
			return !slices.Contains(usualColumns, c.Name) && (c.Standard || list.Table == definition.BuiltIn)
		}), nil
	}
	table := storage.Table{Columns: list.Columns}
	for name := range strings.SplitSeq(names, ",") {
		column := table.Column(strings.TrimSpace(name))
		if column == nil {
			return nil, fmt.Errorf("the table %s has no column %q; columns=all shows those that it has", list.Table, name)
		}
		shown = append(shown, column)
	}
	return shown, nil
}

func statisticsReport(b api.Breakdown) Report {
	row := func(label string, t api.Totals) []string {
		return []string{
			label, format.Count(t.Count), figure(t.Weighted), format.Count(t.Failed), figure(t.Mean), figure(t.P50), figure(t.P95), figure(t.P99), figure(t.Max),
		}
	}
	table := [][]string{{b.By, "count", "weighted_count", "failed", "mean", "p50", "p95", "p99", "max"}}
	for _, group := range b.Values {
		table = append(table, row(group.Label, group.Totals))
	}
	table = append(table, row("(total)", b.Total.Totals))
	return newReport(b.From, b.To, table).notingIf(b.Measure != "", "The measure is "+b.Measure+".").notingIf(b.Truncated, onlyTheFirst).noting(b.Notes...)
}

func callsReport(list api.CallList) Report {
	table := [][]string{{"caller", "callee", "count", "failed", "total_ms", "mean_ms", "p95", "per_request", "type"}}
	if list.By == storage.ByStatement {
		table[0][len(table[0])-1] = "statement"
	}
	for _, c := range list.Calls {
		table = append(table, []string{
			c.Caller, c.Callee, format.Count(c.Count), format.Count(c.Failed), format.Number(c.TotalMS),
			figure(c.MeanMS), figure(c.P95), figure(c.PerRequest), cmp.Or(c.Statement, c.Type),
		})
	}
	return newReport(list.From, list.To, table).notingIf(list.Truncated, onlyTheFirst).noting(list.Notes...)
}

func logsReport(list api.LogList) Report {
	table := [][]string{{"time", "service", "severity", "trace_id", "body"}}
	for _, l := range list.Logs {
		table = append(table, []string{format.Time(l.Time), cmp.Or(l.Service, noValue), cmp.Or(l.Severity, noValue), cmp.Or(l.TraceID, noValue), l.Body})
	}
	return newReport(list.From, list.To, table).notingIf(list.Next != "", morePages)
}

func errorsReport(list api.ErrorList) Report {
	table := [][]string{{"count", "service", "type", "last_seen", "pattern"}}
	for _, g := range list.Groups {
		table = append(table, []string{format.Count(g.Count), g.Service, cmp.Or(g.Type, noValue), format.Time(g.LastSeen), g.Pattern})
	}
	return newReport(list.From, list.To, table).notingIf(list.Truncated, onlyTheFirst)
}

func servicesReport(list api.ServiceList) Report {
	table := [][]string{{"name", "requests", "failed", "mean_ms", "instances", "versions"}}
	for _, s := range list.Services {
		table = append(table, []string{
			cmp.Or(s.Name, noValue), format.Count(s.Requests), format.Count(s.Failed), format.Number(s.MeanMS),
			format.Count(len(s.Instances)), strings.Join(s.Versions, ", "),
		})
	}
	return newReport(list.From, list.To, table).notingIf(list.Truncated, onlyTheFirst)
}

func explainReport(e api.Explanation) Report {
	traits := [][]string{{"filter", "selected", "baseline", "same requests"}}
	for _, f := range e.Attributes {
		aliases := map[string]bool{}
		for _, alias := range f.Aliases {
			aliases[alias.Key] = true
		}
		traits = append(traits, []string{
			f.Filter.Name + "=" + f.Filter.Value, share(f.Selected), share(f.Baseline), strings.Join(slices.Sorted(maps.Keys(aliases)), ", "),
		})
	}
	times := [][]string{{"extra_ms", "selected_ms", "baseline_ms", "spent on"}}
	for _, t := range e.Time {
		times = append(times, []string{format.Number(t.ExtraMS), format.Number(t.SelectedMS), format.Number(t.BaselineMS), t.Name})
	}
	isUnexplained := len(e.Attributes) == 0 && e.Sample.Tried > 0
	return newReport(e.From, e.To, traits, times).noting(e.Notes...).notingIf(isUnexplained, "No attribute sets them apart by more than chance would.")
}
