package pages

import (
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

type errorsView struct {
	rangedPage
	api.ErrorList
}

func (h Handler) errorList(w http.ResponseWriter, r *http.Request) error {
	list, err := api.Errors(r.Context(), h.Reader, r.URL.Query())
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "errors.html", errorsView{rangedPage: newRangedPage(r, list.Scope), ErrorList: list})
}

// errorTable is the data of the template "error_groups".
type errorTable struct {
	rangedPage
	Groups []storage.ErrorGroup
}

// ErrorTable is some groups on this page.
func (p rangedPage) ErrorTable(groups []storage.ErrorGroup) errorTable {
	return errorTable{rangedPage: p, Groups: groups}
}

type errorGroupView struct {
	rangedPage
	api.ErrorDetail
}

func (h Handler) errorGroup(w http.ResponseWriter, r *http.Request) error {
	detail, err := api.ErrorGroup(r.Context(), h.Reader, r.PathValue("id"), r.URL.Query())
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "error_group.html", errorGroupView{rangedPage: newRangedPage(r, detail.Scope), ErrorDetail: detail})
}

// Chart is the group's trend.
func (v errorGroupView) Chart() chart.Chart {
	values := make([]float64, len(v.Group.Trend))
	for i, count := range v.Group.Trend {
		values[i] = float64(count)
	}
	return chart.Chart{
		Title: "Errors", From: v.From, Step: v.To.Sub(v.From) / time.Duration(len(values)),
		Series: []chart.Series{{Name: "errors", Values: values, Color: "c-bad"}},
		Link:   func(r storage.Range) string { return v.URL.WithRange(r).String() },
	}
}

// LastHour is the hour that ends with the group's last error.
func (v errorGroupView) LastHour() link.URL { return v.URL.WithRange(hourUpTo(v.Group.LastSeen)) }
