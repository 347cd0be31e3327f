package pages

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/health"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// What a service's page lists at most. It links the rest.
const (
	maxRoutes        = 25
	maxServiceCalls  = 40
	maxServiceErrors = 5
	maxTimeParts     = 7
)

// judgedRoutes, the busiest, are those among which the worst are looked for.
const judgedRoutes = 200

type serviceView struct {
	selectionPage
	Name string
	// Detail has no Service if it has sent nothing in the range.
	Detail       api.ServiceDetail
	Environments []navItem
	Total        figures
	Charts       []chart.Chart
	Deploys      []deployLink
	Routes       []trendRow
	MoreRoutes   bool
	Time         []timePart
	Calls        callTable
	Errors       storage.ErrorGroupList
	Coverage     storage.Coverage
}

// deployLink is a deploy with the address that compares the time before it with the time after.
type deployLink struct {
	health.Deploy
	URL link.URL
}

// timePart is what the mean request spends on one callee or statement.
type timePart struct {
	Name        string
	IsStatement bool
	MS, Share   float64
	// Calls is their number in the mean request, and 0 for time that is not spent in calls.
	Calls   float64
	Example *storage.CallExample
}

func servicePath(name string) string { return "/services/" + url.PathEscape(name) }

func (h Handler) service(w http.ResponseWriter, r *http.Request) error {
	if r.PathValue("name") == "" {
		return h.services(w, r)
	}
	ctx := r.Context()
	page, err := h.selectionOf(r, link.Of(r).Only("range", "from", "to", "refresh", "q", "page", environmentFilter))
	if err != nil {
		return err
	}
	view := serviceView{selectionPage: page, Name: r.PathValue("name")}
	view.Detail, err = api.Service(ctx, h.Reader, view.Name, page.URL.Query)
	if problem.IsNotFound(err) {
		// The page says so and keeps its picker, so that another range is one click away.
		return page.show(w, r, "service.html", view)
	}
	if err != nil {
		return err
	}
	name := storage.TextValue(view.Name)
	everywhere := page.Selection
	everywhere.Conditions = nil
	environments, err := h.environments(ctx, narrowed(everywhere, definition.ColumnServiceName, name))
	if err != nil {
		return err
	}
	view.Environments = environmentLinks(page.URL, environments)
	view.Total.List = withFilter(page.Scoped("/requests"), definition.ColumnServiceName, name)
	own := narrowed(page.Selection, definition.ColumnServiceName, name)
	for _, read := range []func(context.Context, storage.Reader, storage.Selection) error{view.readTrends, view.readRoutes, view.readCalls} {
		err = read(ctx, h.Reader, own)
		if err != nil {
			return err
		}
	}
	view.Errors, err = h.Reader.ErrorGroups(ctx, storage.ErrorQuery{Range: own.Range, Service: view.Name})
	if err != nil {
		return err
	}
	view.Errors.Truncated = len(view.Errors.Groups) > maxServiceErrors
	view.Errors.Groups = view.Errors.Groups[:min(len(view.Errors.Groups), maxServiceErrors)]
	return page.show(w, r, "service.html", view)
}

func (v *serviceView) readTrends(ctx context.Context, reader storage.Reader, own storage.Selection) error {
	found, err := reader.Statistics(ctx, durationsBy(own, definition.ColumnServiceVersion, health.MaxVersions, chartSteps))
	if err != nil {
		return err
	}
	deploys, err := health.Deploys(ctx, reader, own, found)
	if err != nil {
		return err
	}
	var marks []chart.Mark
	for i, deploy := range deploys {
		// A comparison reaches to the neighbouring deploys, so that each side has one version.
		between := own.Range
		if i > 0 && deploy.Time.Sub(deploys[i-1].Time) > found.Step {
			between.From = deploys[i-1].Time
		}
		if i+1 < len(deploys) && deploys[i+1].Time.Sub(deploy.Time) > found.Step {
			between.To = deploys[i+1].Time
		}
		compare := v.Total.List.At("/compare").WithRange(between).With("at", deploy.Time.Format(time.RFC3339Nano))
		v.Deploys = append(v.Deploys, deployLink{Deploy: deploy, URL: compare})
		marks = append(marks, chart.Mark{Time: deploy.Time, Label: deploy.Version, URL: compare.String()})
	}
	slices.Reverse(v.Deploys)
	v.Total.Totals, v.Total.Over, v.Coverage = found.Total, found.Counted.Length(), found.Coverage
	v.Charts = trendCharts(found, v.URL, marks)
	return nil
}

func (v *serviceView) readRoutes(ctx context.Context, reader storage.Reader, own storage.Selection) error {
	found, err := reader.Statistics(ctx, durationsBy(own, definition.ColumnRequestName, judgedRoutes, sparkSteps))
	if err != nil {
		return err
	}
	for _, route := range found.Groups {
		list := withGroup(v.Total.List, definition.ColumnRequestName, route.Value, found.Coverage)
		row := newTrendRow(found, route, list)
		row.Label, row.URL = route.Value.String(), list
		v.Routes = append(v.Routes, row)
	}
	slices.SortStableFunc(v.Routes, worstFirst)
	v.MoreRoutes = len(v.Routes) > maxRoutes
	v.Routes = v.Routes[:min(len(v.Routes), maxRoutes)]
	v.Coverage = joinCoverage(v.Coverage, found.Coverage)
	return nil
}

func (v *serviceView) readCalls(ctx context.Context, reader storage.Reader, own storage.Selection) error {
	callees, err := reader.CallGroups(ctx, storage.CallQuery{
		Selection: v.Selection, By: storage.ByCallee, Service: v.Name, MaxGroups: maxServiceCalls, MaxSeries: maxServiceCalls, MaxSteps: sparkSteps,
	})
	if err != nil {
		return err
	}
	statements, err := reader.CallGroups(ctx, storage.CallQuery{Selection: own, By: storage.ByStatement, MaxGroups: maxTimeParts, MaxSteps: 1})
	if err != nil {
		return err
	}
	v.Calls = newCallTable(v.selectionPage, callees, storage.ByCallee)
	// Calls go with their rows, so they can be set against the durations only while all rows are there.
	if statements.Requests == v.Total.Count && statements.Unsummarized == 0 && v.Total.Count > 0 {
		made := slices.DeleteFunc(slices.Clone(callees.Groups), func(group storage.CallGroup) bool { return group.Caller != v.Name })
		v.Time = splitTime(v.Total.Totals, made, statements.Groups)
	}
	return nil
}

// splitTime divides the mean request's duration among statements, other callees and the rest.
func splitTime(requests storage.Totals, callees, statements []storage.CallGroup) []timePart {
	part := func(name string, group storage.CallGroup) timePart {
		return timePart{Name: name, MS: group.TotalMS / requests.Weighted, Calls: group.Count / requests.Weighted, Example: group.Slowest}
	}
	var parts []timePart
	own := weightedMean(requests)
	for _, callee := range callees {
		own -= callee.TotalMS / requests.Weighted
		name := cmp.Or(callee.Callee, "(no name)")
		for _, statement := range statements {
			if statement.Callee == callee.Callee && statement.Type == callee.Type && statement.ToService == callee.ToService {
				shown := part(statement.Statement, statement)
				shown.IsStatement = true
				parts = append(parts, shown)
				callee.TotalMS, callee.Count, callee.Slowest = callee.TotalMS-statement.TotalMS, callee.Count-statement.Count, nil
				name = "other calls to " + callee.Callee
			}
		}
		if callee.Count >= 0.5 {
			parts = append(parts, part(name, callee))
		}
	}
	if own > 0 {
		parts = append(parts, timePart{Name: "its own code", MS: own})
	}
	slices.SortStableFunc(parts, func(a, b timePart) int { return cmp.Compare(b.MS, a.MS) })
	var total float64
	for _, p := range parts {
		total += p.MS
	}
	if total == 0 {
		return nil
	}
	if len(parts) > maxTimeParts+1 {
		rest := timePart{Name: "all else"}
		for _, p := range parts[maxTimeParts:] {
			rest.MS += p.MS
		}
		parts = append(parts[:maxTimeParts], rest)
	}
	for i := range parts {
		parts[i].Share = parts[i].MS / total
	}
	return parts
}

// weightedMean comes from the distribution under sampling, since sums of measures are not weighted.
func weightedMean(t storage.Totals) float64 {
	if !isSampled(t) || t.Distribution == nil {
		return t.Mean()
	}
	var sum float64
	for bin, weight := range t.Distribution.Bins() {
		low, high := histogram.Bounds(bin)
		sum += weight * (low + high) / 2
	}
	return sum / t.Distribution.Weight()
}

// OfService is a page that takes the parameter service.
func (v serviceView) OfService(path string) link.URL { return v.Link(path).With("service", v.Name) }

// OnHost lists the service's requests on a host.
func (v serviceView) OnHost(host string) link.URL {
	return withFilter(v.Total.List, definition.ColumnHostName, storage.TextValue(host))
}
