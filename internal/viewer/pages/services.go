package pages

import (
	"net/http"
	"strconv"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

type servicesView struct {
	rangedPage
	api.ServiceList
}

func (h Handler) services(w http.ResponseWriter, r *http.Request) error {
	list, err := api.Services(r.Context(), h.Reader, r.URL.Query())
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "services.html", servicesView{rangedPage: newRangedPage(r, list.Scope), ServiceList: list})
}

// Map lays the calls out.
func (v servicesView) Map() chart.CallMap {
	return chart.MapCalls(v.Sample.Calls, func(service string) string { return v.ServiceLink(service).String() })
}

type serviceView struct {
	rangedPage
	api.ServiceDetail
}

func (h Handler) service(w http.ResponseWriter, r *http.Request) error {
	name := r.PathValue("name")
	detail, err := api.Service(r.Context(), h.Reader, name, r.URL.Query())
	if problem.IsNotFound(err) {
		// The page says so and keeps its picker, so that another range is one click away.
		detail = api.ServiceDetail{Service: &storage.Service{Name: name}}
		detail.Scope, err = api.ScopeOf(r.URL.Query(), name)
	}
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "service.html", serviceView{rangedPage: newRangedPage(r, detail.Scope), ServiceDetail: detail})
}

// Pages links the pages of metrics, if there are several.
func (v serviceView) Pages() []navItem {
	if v.PageCount <= 1 && v.Page == 1 {
		return nil
	}
	var items []navItem
	for n := 1; n <= v.PageCount; n++ {
		label := strconv.Itoa(n)
		items = append(items, navItem{Label: label, URL: v.URL.With("page", label).String() + "#metrics", Current: n == v.Page})
	}
	return items
}
