package viewerextension

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
)

type errorsView struct {
	rangedView
	Groups    []query.ErrorGroup `json:"groups"`
	Truncated bool               `json:"truncated"`
	Filter    query.ErrorFilter  `json:"-"`
}

func readErrors(r *http.Request, tx *store.Tx, ranged rangedView) (view errorsView, err error) {
	view.rangedView = ranged
	view.Filter = query.ErrorFilter{Service: ranged.URL.Query.Get("service"), Text: strings.TrimSpace(ranged.URL.Query.Get("q"))}
	view.Groups, view.Truncated, err = query.ErrorGroups(r.Context(), tx, ranged.Range.Range, view.Filter)
	return view, err
}

// Bars draws a trend as a path 20 high, with 4 across for each count.
func (errorsView) Bars(trend []int64) string {
	var path strings.Builder
	most := float64(slices.Max(trend))
	for i, count := range trend {
		if count > 0 {
			fmt.Fprintf(&path, "M%d 20v-%.1fh3V20z", 4*i, 2+18*float64(count)/most)
		}
	}
	return path.String()
}

type errorGroupView struct {
	rangedView
	Group       *query.ErrorGroup  `json:"group"`
	Occurrences []query.Occurrence `json:"occurrences"`
}

func readErrorGroup(r *http.Request, tx *store.Tx, ranged rangedView) (view errorGroupView, err error) {
	view.rangedView = ranged
	view.Group, view.Occurrences, err = query.ErrorGroupByID(r.Context(), tx, ranged.Range.Range, r.PathValue("id"))
	if err == nil && view.Group == nil {
		err = notFound("No error of the group %q is stored. Retention may have deleted them.", r.PathValue("id"))
	}
	return view, err
}

// Chart is the group's trend.
func (v errorGroupView) Chart() timeChart {
	values := make([]float64, len(v.Group.Trend))
	for i, count := range v.Group.Trend {
		values[i] = float64(count)
	}
	return timeChart{
		Title: "Errors", From: v.From, Step: v.To.Sub(v.From) / time.Duration(len(values)),
		Series: []chartSeries{{Name: "errors", Values: values, Color: "c-bad"}},
		Link:   func(r query.Range) string { return v.URL.withRange(r).String() },
	}
}

// LastHour is the hour that ends with the group's last error.
func (v errorGroupView) LastHour() pageURL { return v.URL.withRange(hourUpTo(v.Group.LastSeen)) }
