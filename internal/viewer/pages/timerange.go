package pages

import (
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

var rangePresets = []string{"15m", "1h", "6h", "24h", "7d", "30d"}

// rangePicker is the data of the template "range".
type rangePicker struct {
	params.TimeRange
	// URL is the view without its range and its place in a list.
	URL link.URL
}

func newRangePicker(here link.URL, shown params.TimeRange) rangePicker {
	return rangePicker{TimeRange: shown, URL: here.Without("range", "from", "to", "page")}
}

// Label words the range. One that ends now changes with every second, so it shows none.
func (t rangePicker) Label(zone *time.Location) string {
	if t.Last != "" {
		return format.PeriodInMinutes(t.Range, zone)
	}
	return format.Period(t.Range, zone)
}

// Presets links the ranges that end now.
func (t rangePicker) Presets() []navItem {
	items := make([]navItem, len(rangePresets))
	for i, last := range rangePresets {
		items[i] = navItem{Label: last, URL: t.URL.With("range", last).String(), Current: last == t.Last}
	}
	return items
}

// Refreshes reports whether the page loads its figures again from time to time; see static/refresh.js.
func (t rangePicker) Refreshes() bool { return t.URL.Query.Has("refresh") }

// ToggleRefresh is the view with refreshing turned on or off.
func (t rangePicker) ToggleRefresh() link.URL {
	view := t.URL.With("range", t.Last)
	if t.Refreshes() {
		return view.Without("refresh")
	}
	return view.With("refresh", "30")
}

// Earlier links the range of the same length before this one.
func (t rangePicker) Earlier() link.URL {
	return t.URL.WithRange(storage.Range{From: t.From.Add(-t.Length()), To: t.From})
}

// Later links the range of the same length after this one.
func (t rangePicker) Later() link.URL {
	return t.URL.WithRange(storage.Range{From: t.To, To: t.To.Add(t.Length())})
}

// hourUpTo is the hour whose last minute has that time.
func hourUpTo(newest time.Time) storage.Range {
	hour := storage.Range{To: newest.Truncate(time.Minute).Add(time.Minute)}
	// Agents with no clock send 1970, and a range starts no earlier.
	hour.From = time.Unix(max(0, hour.To.Add(-time.Hour).Unix()), 0).UTC()
	return hour
}

// rangedPage is what the pages of services and errors share: a range, and links that take it along.
type rangedPage struct {
	Range rangePicker
	URL   link.URL
}

func newRangedPage(r *http.Request, scope api.Scope) rangedPage {
	here := link.Of(r)
	return rangedPage{Range: newRangePicker(here, scope.Asked.Time), URL: here}
}

// Link is another page over the same range.
func (p rangedPage) Link(path string) link.URL { return p.URL.Only("range", "from", "to").At(path) }

// ServiceLink is a service's page.
func (p rangedPage) ServiceLink(name string) link.URL {
	return p.Link(servicePath(name))
}

// RequestsLink is the list of a service's requests.
func (p rangedPage) RequestsLink(service string) link.URL {
	return withFilter(p.Link("/requests"), definition.ColumnServiceName, storage.TextValue(service))
}

// TraceLink is a trace's page, with that span selected unless spanID is empty.
func (rangedPage) TraceLink(traceID, spanID string) link.URL {
	page := link.URL{Path: "/traces/" + traceID}
	if spanID == "" {
		return page
	}
	return page.With("span", spanID)
}
