package viewerextension

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

type errorsView struct {
	rangedView
	Groups    []storage.ErrorGroup `json:"groups"`
	Truncated bool                 `json:"truncated"`
	Filter    storage.ErrorQuery   `json:"-"`
}

func readErrors(r *http.Request, reader storage.Reader, ranged rangedView) (view errorsView, err error) {
	view.rangedView = ranged
	view.Filter = storage.ErrorQuery{Range: ranged.Range.Range, Service: ranged.URL.Query.Get("service"), Text: strings.TrimSpace(ranged.URL.Query.Get("q"))}
	list, err := reader.ErrorGroups(r.Context(), view.Filter)
	view.Groups, view.Truncated = list.Groups, list.Truncated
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
	Group       *storage.ErrorGroup  `json:"group"`
	Occurrences []storage.Occurrence `json:"occurrences"`
}

func readErrorGroup(r *http.Request, reader storage.Reader, ranged rangedView) (view errorGroupView, err error) {
	view.rangedView = ranged
	detail, err := reader.ErrorGroup(r.Context(), r.PathValue("id"), ranged.Range.Range)
	view.Group, view.Occurrences = &detail.Group, detail.Occurrences
	if errors.Is(err, storage.ErrNoErrorGroup) {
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
		Link:   func(r storage.Range) string { return v.URL.withRange(r).String() },
	}
}

// LastHour is the hour that ends with the group's last error.
func (v errorGroupView) LastHour() pageURL { return v.URL.withRange(hourUpTo(v.Group.LastSeen)) }
