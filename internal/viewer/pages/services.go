package pages

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

const (
	// maxEnvironments can be chosen from, and the first maxShownEnvironments are shown at once. Each of those is a query.
	maxEnvironments, maxShownEnvironments = 20, 6
	maxMapCalls                           = 200
)

type servicesView struct {
	selectionPage
	Environments []navItem
	// Sections has the one with the worst service first. MoreEnvironments tells that some have none.
	Sections         []environmentSection
	MoreEnvironments bool
	// Troubled counts the rows that need a look.
	Troubled int
	Known    storage.ServiceList
	Calls    storage.CallList
	Coverage storage.Coverage
	Sampled  bool
}

type environmentSection struct {
	Name string
	// Rows has the worst first.
	Rows      []trendRow
	Truncated bool
}

// home is the services, unless the address asks for what only the list of requests has, which was here in the first release.
func (h Handler) home(w http.ResponseWriter, r *http.Request) error {
	if len(link.Of(r).Without("range", "from", "to", "refresh").Query) > 0 {
		return h.requests(w, r)
	}
	return h.services(w, r)
}

func (h Handler) services(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	page, err := h.selectionOf(r, link.Of(r).Only("range", "from", "to", "refresh", environmentFilter).At("/services"))
	if err != nil {
		return err
	}
	view := servicesView{selectionPage: page}
	view.Known, err = h.Reader.Services(ctx, storage.ServiceQuery{Range: page.Selection.Range})
	if err != nil {
		return err
	}
	if page.Newest.IsZero() && len(view.Known.Services) == 0 && r.URL.Path == "/" {
		return storage.ErrEmpty
	}
	everywhere := page.Selection
	everywhere.Conditions = nil
	environments, err := h.environments(ctx, everywhere)
	if err != nil {
		return err
	}
	view.Environments = environmentLinks(page.URL, environments)
	err = view.readSections(ctx, h.Reader, environments)
	if err != nil {
		return err
	}
	view.Calls, err = h.Reader.CallGroups(ctx, storage.CallQuery{Selection: page.Selection, By: storage.ByCallee, MaxGroups: maxMapCalls, MaxSteps: 1})
	if err != nil {
		return err
	}
	return page.show(w, r, "services.html", view)
}

// environments returns those of a selection, the busiest first.
func (h Handler) environments(ctx context.Context, selection storage.Selection) ([]storage.Group, error) {
	found, err := h.Reader.Statistics(ctx, storage.StatisticsQuery{
		Selection: selection, By: selection.Table.Column(definition.ColumnEnvironment), Order: storage.ByWeighted, MaxGroups: maxEnvironments, MaxSteps: 1,
	})
	return found.Groups, err
}

// environmentLinks returns nothing if there is no choice to make or to undo.
func environmentLinks(here link.URL, environments []storage.Group) []navItem {
	chosen := here.Query.Has(environmentFilter)
	if len(environments) < 2 && !chosen {
		return nil
	}
	items := []navItem{{Label: "All", URL: here.Without(environmentFilter).String(), Current: !chosen}}
	for _, environment := range environments {
		filter := params.EqualTo(environment.Value)
		items = append(items, navItem{
			Label:   cmp.Or(format.Cut(environment.Value.String(), 40), "(none)"),
			URL:     here.With(environmentFilter, filter).String(),
			Current: chosen && here.Query.Get(environmentFilter) == filter,
		})
	}
	return items
}

func (v *servicesView) readSections(ctx context.Context, reader storage.Reader, environments []storage.Group) error {
	environments = slices.DeleteFunc(environments, func(environment storage.Group) bool {
		return slices.ContainsFunc(v.Selection.Conditions, func(c storage.Condition) bool { return !c.Holds(environment.Value) })
	})
	v.MoreEnvironments = len(environments) > maxShownEnvironments
	for _, environment := range environments[:min(len(environments), maxShownEnvironments)] {
		selection := narrowed(v.Selection, definition.ColumnEnvironment, environment.Value)
		found, err := reader.Statistics(ctx, durationsBy(selection, definition.ColumnServiceName, storage.MaxServices, sparkSteps))
		if err != nil {
			return err
		}
		scope := v.Scoped("/requests")
		if len(v.Environments) > 0 {
			scope = withFilter(scope, definition.ColumnEnvironment, environment.Value)
		}
		v.addSection(environment.Value.String(), found, scope)
	}
	slices.SortStableFunc(v.Sections, func(a, b environmentSection) int { return worstFirst(a.Rows[0], b.Rows[0]) })
	return nil
}

func (v *servicesView) addSection(name string, found storage.Statistics, scope link.URL) {
	section := environmentSection{Name: name, Truncated: found.Truncated}
	for _, service := range found.Groups {
		row := newTrendRow(found, service, withFilter(scope, definition.ColumnServiceName, service.Value))
		row.Label = service.Value.String()
		if row.Label != "" {
			row.URL = scope.At(servicePath(row.Label))
		}
		if row.Status.NeedsALook() {
			v.Troubled++
		}
		section.Rows = append(section.Rows, row)
	}
	slices.SortStableFunc(section.Rows, worstFirst)
	if len(section.Rows) > 0 {
		v.Sections = append(v.Sections, section)
	}
	v.Coverage = joinCoverage(v.Coverage, found.Coverage)
	v.Sampled = v.Sampled || isSampled(found.Total)
}

func worstFirst(a, b trendRow) int { return cmp.Compare(b.Status.Badness(), a.Status.Badness()) }

// joinCoverage says of two answers over one range what either lacks.
func joinCoverage(a, b storage.Coverage) storage.Coverage {
	return storage.Coverage{
		Counted: b.Counted, Overflowed: a.Overflowed || b.Overflowed, DeletedLeftOut: a.DeletedLeftOut || b.DeletedLeftOut,
		Unsummarized: max(a.Unsummarized, b.Unsummarized),
	}
}

// Map lays the calls out.
func (v servicesView) Map() chart.CallMap {
	return chart.MapCalls(v.Calls.Groups,
		func(service string) string { return v.ServiceLink(service).String() },
		func(service string) string {
			return v.Scoped("/calls").With("by", string(storage.ByCallee)).With("service", service).String()
		})
}
