package api

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// metricsPerPage bounds the metrics whose lines one answer has.
const metricsPerPage = 12

// Scope is what the answers about services and errors say of their question.
type Scope struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Asked is the whole question, for a page to show.
	Asked params.SearchQuestion `json:"-"`
}

// scopeOf reads a question; see [params.Search].
func scopeOf(values url.Values, subject string) (Scope, error) {
	question, err := params.Search(values, subject)
	return Scope{From: question.Time.From, To: question.Time.To, Asked: question}, err
}

// ServiceList is all services, and who calls whom.
type ServiceList struct {
	Scope
	Services  []*storage.Service `json:"services"`
	Truncated bool               `json:"truncated"`
	Sample    storage.CallSample `json:"sample"`
	Coverage
}

// Services lists the services of a range.
func Services(ctx context.Context, reader storage.Reader, values url.Values) (ServiceList, error) {
	scope, err := scopeOf(values, "")
	if err != nil {
		return ServiceList{}, err
	}
	query := storage.ServiceQuery{Range: scope.Asked.Time.Range}
	found, err := reader.Services(ctx, query)
	if err != nil {
		return ServiceList{}, err
	}
	traffic, err := readTraffic(ctx, reader, query, found.Services)
	return ServiceList{
		Scope: scope, Services: found.Services, Truncated: found.Truncated || traffic.truncated, Sample: traffic.calls, Coverage: traffic.coverage,
	}, err
}

// ServiceDetail is one service with its calls and a page of its metrics.
type ServiceDetail struct {
	Scope
	Service   *storage.Service   `json:"service"`
	Truncated bool               `json:"truncated"`
	Sample    storage.CallSample `json:"sample"`
	Coverage
	// Metrics are those of this page, of the MetricCount whose names match the search.
	Metrics     []storage.Metric `json:"metrics"`
	MetricCount int              `json:"metric_count"`
	StepSeconds float64          `json:"step_seconds"`
	// MetricNames are of all metrics, whatever the search. Page counts from 1 to PageCount.
	MetricNames     []string `json:"-"`
	Page, PageCount int      `json:"-"`
}

// Service describes one service. q searches the names of its metrics, and page picks some of them.
// A service that has sent nothing in the range is not found.
func Service(ctx context.Context, reader storage.Reader, name string, values url.Values) (detail ServiceDetail, err error) {
	detail.Scope, err = scopeOf(values, name)
	if err != nil {
		return detail, err
	}
	detail.Page, err = params.Count(values, "page", 1, storage.MaxMetrics)
	if err != nil {
		return detail, err
	}
	query := storage.ServiceQuery{Range: detail.Asked.Time.Range, Service: name}
	found, err := reader.Services(ctx, query)
	if err != nil {
		return detail, err
	}
	if len(found.Services) == 0 {
		return detail, problem.NotFound("The service %q has sent nothing in this range.", name)
	}
	detail.Service = found.Services[0]
	traffic, err := readTraffic(ctx, reader, query, found.Services)
	if err != nil {
		return detail, err
	}
	detail.Truncated = found.Truncated || traffic.truncated
	detail.Sample, detail.Coverage = traffic.calls, traffic.coverage
	err = detail.readMetrics(ctx, reader, query)
	return detail, err
}

func (d *ServiceDetail) readMetrics(ctx context.Context, reader storage.Reader, query storage.ServiceQuery) error {
	all, err := reader.Metrics(ctx, query)
	if err != nil {
		return err
	}
	d.Truncated = d.Truncated || all.Truncated
	for _, metric := range all.Metrics {
		d.MetricNames = append(d.MetricNames, metric.Name)
	}
	// A whole name finds that metric alone, and any other text all names that have it.
	search := d.Asked.Text
	isWholeName := slices.Contains(d.MetricNames, search)
	matches := slices.DeleteFunc(all.Metrics, func(m storage.Metric) bool {
		if isWholeName {
			return m.Name != search
		}
		return !strings.Contains(strings.ToLower(m.Name), strings.ToLower(search))
	})
	d.MetricCount = len(matches)
	d.PageCount = (len(matches) + metricsPerPage - 1) / metricsPerPage
	d.StepSeconds = storage.MetricStep(query.Range).Seconds()
	first := min((d.Page-1)*metricsPerPage, len(matches))
	d.Metrics, err = reader.MetricLines(ctx, query, matches[first:min(first+metricsPerPage, len(matches))])
	return err
}

func (h Handler) service(r *http.Request) (ServiceDetail, error) {
	return Service(r.Context(), h.Reader, r.PathValue("name"), r.URL.Query())
}
