package viewerextension

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// chartsPerPage bounds the metrics that one answer reads.
const chartsPerPage = 12

// ServiceLink is a service's page.
func (v rangedView) ServiceLink(name string) pageURL {
	return v.Link("/services/" + url.PathEscape(name))
}

// Percent words a share.
func (rangedView) Percent(part, whole int64) string {
	return formatNumber(100*float64(part)/float64(max(whole, 1))) + "%"
}

type servicesView struct {
	rangedView
	Services  []*storage.Service `json:"services"`
	Truncated bool               `json:"truncated"`
	Sample    storage.CallSample `json:"sample"`
}

func readServices(r *http.Request, reader storage.Reader, ranged rangedView) (view servicesView, err error) {
	view.rangedView = ranged
	query := storage.ServiceQuery{Range: ranged.Range.Range}
	list, err := reader.Services(r.Context(), query)
	if err != nil {
		return view, err
	}
	view.Services, view.Truncated = list.Services, list.Truncated
	view.Sample, err = reader.Calls(r.Context(), query)
	return view, err
}

// Map lays the calls out.
func (v servicesView) Map() callMap { return drawCalls(v.Sample.Calls, v.ServiceLink) }

type serviceView struct {
	rangedView
	Service   *storage.Service   `json:"service"`
	Truncated bool               `json:"truncated"`
	Sample    storage.CallSample `json:"sample"`
	// Metrics are those of this page, of the MetricCount whose names have Search in them.
	Metrics     []storage.Metric `json:"metrics"`
	MetricCount int              `json:"metric_count"`
	StepSeconds float64          `json:"step_seconds"`
	Search      string           `json:"-"`
	MetricNames []string         `json:"-"`
	page        int
}

func readService(r *http.Request, reader storage.Reader, ranged rangedView) (view serviceView, err error) {
	ctx, name, within := r.Context(), r.PathValue("name"), ranged.Range.Range
	view = serviceView{rangedView: ranged, Search: strings.TrimSpace(ranged.URL.Query.Get("q")), StepSeconds: storage.MetricStep(within).Seconds()}
	if view.page, err = countParameter(r, "page", 1, storage.MaxMetrics); err != nil {
		return view, err
	}
	query := storage.ServiceQuery{Range: within, Service: name}
	list, err := reader.Services(ctx, query)
	switch {
	case err != nil:
		return view, err
	case len(list.Services) > 0:
		view.Service, view.Truncated = list.Services[0], list.Truncated
	case isAPI(r):
		return view, notFound("The service %q has sent nothing in this range.", name)
	default:
		// The page keeps its picker, so that another range is one click away.
		view.Service = &storage.Service{Name: name}
	}
	if view.Sample, err = reader.Calls(ctx, query); err != nil {
		return view, err
	}
	all, err := reader.Metrics(ctx, query)
	if err != nil {
		return view, err
	}
	metrics := all.Metrics
	view.Truncated = view.Truncated || all.Truncated
	for _, metric := range metrics {
		view.MetricNames = append(view.MetricNames, metric.Name)
	}
	exact := slices.Contains(view.MetricNames, view.Search)
	metrics = slices.DeleteFunc(metrics, func(m storage.Metric) bool {
		return exact && m.Name != view.Search || !strings.Contains(strings.ToLower(m.Name), strings.ToLower(view.Search))
	})
	view.MetricCount = len(metrics)
	view.Metrics = metrics[min((view.page-1)*chartsPerPage, len(metrics)):min(view.page*chartsPerPage, len(metrics))]
	view.Metrics, err = reader.MetricLines(ctx, query, view.Metrics)
	return view, err
}

// Pages links the pages of metrics, if there are several.
func (v serviceView) Pages() (pages []navItem) {
	if v.MetricCount <= chartsPerPage && v.page == 1 {
		return nil
	}
	for n := 1; (n-1)*chartsPerPage < v.MetricCount; n++ {
		label := strconv.Itoa(n)
		pages = append(pages, navItem{label, v.URL.With("page", label).String() + "#metrics", n == v.page})
	}
	return pages
}

// RequestsLink is the list of a service's requests.
func (v rangedView) RequestsLink(service string) pageURL {
	return v.Link("/requests").With(conditionPrefix+definition.ColumnServiceName, equalTo(storage.TextValue(service)))
}
