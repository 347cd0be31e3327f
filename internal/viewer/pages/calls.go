package pages

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// callTable is the data of the template "calls".
type callTable struct {
	storage.CallList
	Page        selectionPage
	ByStatement bool
	Heads       []navItem
	Rows        []callRow
}

type callRow struct {
	storage.CallGroup
	// PerRequest is the calls in a request that makes any.
	PerRequest, FailedShare, MeanMS, P95 float64
	TimeTrend, FailedTrend               chart.Spark
	// Callers lists the caller's requests, and FailedCallers those of them in which a span failed.
	Callers, FailedCallers link.URL
}

// callOrder is a column of the table, by which it can be sorted.
type callOrder struct {
	name, label string
	of          func(callRow) float64
}

// callOrders has the default first.
var callOrders = []callOrder{
	{name: "total_ms", label: "Total time", of: func(r callRow) float64 { return r.TotalMS }},
	{name: "failed", label: "Failed", of: func(r callRow) float64 { return r.Failed }},
	{name: "count", label: "Calls", of: func(r callRow) float64 { return r.Count }},
	{name: "per_request", label: "Per request", of: func(r callRow) float64 { return r.PerRequest }},
	{name: "mean_ms", label: "Mean", of: func(r callRow) float64 { return r.MeanMS }},
	{name: "p95", label: "p95", of: func(r callRow) float64 { return r.P95 }},
}

func newCallTable(page selectionPage, found storage.CallList, by storage.CallGrouping) callTable {
	table := callTable{CallList: found, Page: page, ByStatement: by == storage.ByStatement}
	for _, order := range callOrders {
		table.Heads = append(table.Heads, navItem{Label: order.label})
	}
	for _, group := range found.Groups {
		row := callRow{
			CallGroup: group, PerRequest: group.Count / group.Requests, FailedShare: group.Failed / group.Count,
			MeanMS: group.TotalMS / group.Count, P95: group.Durations.Quantile(0.95),
			TimeTrend:   chart.NewSpark("c1", perMinute(found.Counted, found.Step, valuesOf(group.Trend, func(t storage.CallTotals) float64 { return t.TotalMS }))),
			FailedTrend: chart.NewSpark("c-bad", valuesOf(group.Trend, func(t storage.CallTotals) float64 { return t.Failed / t.Count })),
			Callers:     page.Scoped("/requests"),
		}
		if group.Caller != "" {
			row.Callers = withFilter(row.Callers, definition.ColumnServiceName, storage.TextValue(group.Caller))
		}
		row.FailedCallers = row.Callers
		columns := page.Selection.Table
		if columns.Column("failed_spans") != nil {
			row.FailedCallers = row.Callers.With(params.FilterPrefix+"failed_spans", ">0")
		}
		if time := map[model.CallType]string{model.Database: "db_time_ms", model.HTTP: "http_time_ms"}[group.Type]; columns.Column(time) != nil {
			row.Callers = row.Callers.With("sort", "-"+time)
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// sort orders the rows by the parameter sort, and makes the headings links.
func (t *callTable) sort(here link.URL) error {
	name := cmp.Or(here.Query.Get("sort"), callOrders[0].name)
	at := slices.IndexFunc(callOrders, func(order callOrder) bool { return order.name == name })
	if at < 0 {
		return problem.BadRequest("Calls cannot be sorted by %q. They have total_ms, failed, count, per_request, mean_ms and p95.", name)
	}
	for i, order := range callOrders {
		t.Heads[i].URL, t.Heads[i].Current = here.With("sort", order.name).String(), i == at
	}
	slices.SortStableFunc(t.Rows, func(a, b callRow) int { return cmp.Compare(callOrders[at].of(b), callOrders[at].of(a)) })
	return nil
}

const maxListedCalls = 200

type callsView struct {
	selectionPage
	Table     callTable
	Groupings []navItem
	Service   string
}

func (h Handler) calls(w http.ResponseWriter, r *http.Request) error {
	page, err := h.selectionOf(r, link.Of(r).Without("table"))
	if err != nil {
		return err
	}
	here := page.URL
	if here.Query.Get("by") == "" {
		here = here.With("by", string(storage.ByStatement))
	}
	question, err := params.Calls(here.Without("sort").Query, page.Catalog)
	if err != nil {
		return err
	}
	query := question.CallQuery
	query.MaxGroups, query.MaxSeries, query.MaxSteps = maxListedCalls, maxListedCalls, sparkSteps
	found, err := h.Reader.CallGroups(r.Context(), query)
	if err != nil {
		return err
	}
	view := callsView{selectionPage: page, Table: newCallTable(page, found, query.By), Service: query.Service}
	view.Groupings = []navItem{
		{Label: "Statements", URL: here.With("by", string(storage.ByStatement)).String(), Current: query.By == storage.ByStatement},
		{Label: "Dependencies", URL: here.With("by", string(storage.ByCallee)).String(), Current: query.By == storage.ByCallee},
	}
	err = view.Table.sort(page.URL)
	if err != nil {
		return err
	}
	return page.show(w, r, "calls.html", view)
}
