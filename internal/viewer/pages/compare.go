package pages

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/health"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

type compareView struct {
	selectionPage
	At time.Time
	// Service is set if a filter picks one, and Deploy if a version came at that time.
	Service       string
	Deploy        *health.Deploy
	Before, After storage.Range
	Total         change
	// Routes has the worst change first.
	Routes      []change
	MoreRoutes  bool
	Charts      []chart.Chart
	Explanation explanation
	Coverage    storage.Coverage
}

// change is the same kind of requests before and after a moment.
type change struct {
	Label         string
	Before, After figures
}

// Slower, Faster, FailsMore and FailsLess tell only changes that are large.
func (c change) Slower() bool    { return health.Slower(c.Before.Totals, c.After.Totals) }
func (c change) Faster() bool    { return health.Slower(c.After.Totals, c.Before.Totals) }
func (c change) FailsMore() bool { return health.FailsMore(c.Before.Totals, c.After.Totals) }
func (c change) FailsLess() bool { return health.FailsMore(c.After.Totals, c.Before.Totals) }

// Hurt reports whether the requests got slower or fail more.
func (c change) Hurt() bool { return c.Slower() || c.FailsMore() }

// IsComparable reports whether both sides have enough requests for a verdict.
func (c change) IsComparable() bool { return health.Comparable(c.Before.Totals, c.After.Totals) }

// Growth words the change of a percentile, such as 95.
func (c change) Growth(percent float64) string { return format.Change(c.factor(percent)) }

// RateGrowth words the change of the requests per minute.
func (c change) RateGrowth() string {
	return format.Change(c.After.Weighted / c.After.Over.Minutes() / (c.Before.Weighted / c.Before.Over.Minutes()))
}

func (c change) factor(percent float64) float64 {
	return c.After.Quantile(percent/100) / c.Before.Quantile(percent/100)
}

func (c change) badness() float64 {
	if c.Hurt() {
		return math.MaxFloat32 * c.factor(95)
	}
	return c.factor(95)
}

// HurtRoutes counts the routes that got slower or fail more.
func (v compareView) HurtRoutes() int {
	return len(slices.DeleteFunc(slices.Clone(v.Routes), func(c change) bool { return !c.Hurt() }))
}

func (h Handler) compare(w http.ResponseWriter, r *http.Request) error {
	ctx, here := r.Context(), link.Of(r).Without("table")
	if !here.Query.Has("at") {
		return problem.BadRequest("A comparison needs the time at which to split the range, such as at=2026-03-01T12:00:00Z.")
	}
	at, err := params.Time(here.Query.Get("at"), time.UTC)
	if err != nil {
		return err
	}
	asked, err := params.Range(here.Query)
	if err != nil {
		return err
	}
	if !at.After(asked.From) || !at.Before(asked.To) || len(here.Only("range", "from", "to").Query) == 0 {
		// A range that lacks the moment keeps its length, and is put around it.
		here = here.WithRange(storage.Range{From: at.Add(-asked.Length() / 2), To: at.Add(asked.Length() / 2)})
	}
	page, err := h.selectionOf(r, here)
	if err != nil {
		return err
	}
	view := compareView{selectionPage: page, At: at}
	err = view.readCharts(ctx, h.Reader)
	if err != nil {
		return err
	}
	view.Before, view.After = health.Sides(page.Selection.Range, view.At)
	err = view.readRoutes(ctx, h.Reader)
	if err != nil {
		return err
	}
	view.Explanation, err = h.explanationOf(ctx, page.Scoped("/explain").With("select", "since:"+view.At.Format(time.RFC3339Nano)))
	if err != nil {
		return err
	}
	return page.show(w, r, "compare.html", view)
}

func (v *compareView) readCharts(ctx context.Context, reader storage.Reader) error {
	found, err := reader.Statistics(ctx, durationsBy(v.Selection, definition.ColumnServiceVersion, health.MaxVersions, chartSteps))
	if err != nil {
		return err
	}
	deploys, err := health.Deploys(ctx, reader, v.Selection, found)
	if err != nil {
		return err
	}
	// A moment that was read off a trend is only as exact as its steps. A deploy that near is what was meant.
	mark, nearest := chart.Mark{Time: v.At}, storage.RoundStep(v.Range.Length(), sparkSteps)+found.Step
	for _, deploy := range deploys {
		distance := deploy.Time.Sub(v.At).Abs()
		if distance < nearest && deploy.Time.After(v.Range.From) && deploy.Time.Before(v.Range.To) {
			v.Deploy, nearest = &deploy, distance
			mark = chart.Mark{Time: deploy.Time, Label: deploy.Version}
		}
	}
	v.At = mark.Time
	for _, c := range v.Selection.Conditions {
		if c.Column.Name == definition.ColumnServiceName && c.Operator == storage.Equal && len(c.Values) > 0 {
			v.Service = c.Values[0].Text()
		}
	}
	v.Charts, v.Coverage = trendCharts(found, link.URL{}, []chart.Mark{mark}), found.Coverage
	return nil
}

func (v *compareView) readRoutes(ctx context.Context, reader storage.Reader) error {
	var sides [2]storage.Statistics
	for i, within := range []storage.Range{v.Before, v.After} {
		query := durationsBy(v.Selection, definition.ColumnRequestName, judgedRoutes, 1)
		query.Range, query.MaxSeries = within, 0
		found, err := reader.Statistics(ctx, query)
		if err != nil {
			return err
		}
		sides[i] = found
		v.Coverage, v.MoreRoutes = joinCoverage(found.Coverage, v.Coverage), v.MoreRoutes || found.Truncated
	}
	before, after := sides[0], sides[1]
	v.Before, v.After = before.Counted, after.Counted
	figuresOf := func(side storage.Statistics, totals storage.Totals, list link.URL) figures {
		over := min(side.Counted.Length(), max(time.Since(side.Counted.From), time.Second))
		return figures{Totals: totals, List: list.WithRange(side.Counted), Over: over}
	}
	all := v.Scoped("/requests")
	v.Total = change{Before: figuresOf(before, before.Total, all), After: figuresOf(after, after.Total, all)}
	for _, route := range after.Groups {
		earlier := storage.NoTotals()
		if at := slices.IndexFunc(before.Groups, func(g storage.Group) bool { return g.Value == route.Value }); at >= 0 {
			earlier = before.Groups[at].Totals
		} else if before.Truncated {
			continue
		}
		list := withGroup(all, definition.ColumnRequestName, route.Value, after.Coverage)
		v.Routes = append(v.Routes, change{Label: route.Value.String(), Before: figuresOf(before, earlier, list), After: figuresOf(after, route.Totals, list)})
	}
	slices.SortStableFunc(v.Routes, func(a, b change) int { return cmp.Compare(b.badness(), a.badness()) })
	v.MoreRoutes = v.MoreRoutes || len(v.Routes) > maxRoutes
	v.Routes = v.Routes[:min(len(v.Routes), maxRoutes)]
	return nil
}
