package pages

// Addresses and the API have times in UTC, so that they mean the same to everyone. Only a page, as it
// is rendered, has them in its reader's zone, and what a form sends in that zone is redirected to UTC.

import (
	"html/template"
	"net/http"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// zoneCookie has the name of a zone, such as Europe/Vienna. static/app.js sets it.
const zoneCookie = "spanfold_zone"

// zoneOf returns the reader's zone, or UTC if that is not known.
func zoneOf(r *http.Request) *time.Location {
	if cookie, err := r.Cookie(zoneCookie); err == nil {
		if zone, err := time.LoadLocation(cookie.Value); err == nil && zone != time.Local {
			return zone
		}
	}
	return time.UTC
}

// zoneFuncs are the functions of templates that show times.
func zoneFuncs(zone *time.Location) template.FuncMap {
	return template.FuncMap{
		"zone":     zone.String,
		"local":    func(t time.Time) time.Time { return t.In(zone) },
		"time":     func(t time.Time) string { return format.Time(t.In(zone)) },
		"seconds":  func(t time.Time) string { return t.In(zone).Format(time.DateTime) },
		"zoneAt":   func(t time.Time) string { return format.Zone(t.In(zone)) },
		"location": func() *time.Location { return zone },
		"period":   func(r storage.Range) string { return format.Period(r, zone) },
		"draw":     func(c chart.Chart) chart.Drawing { return c.Draw(zone) },
		"drawHeat": func(h chart.Heatmap) chart.HeatDrawing { return h.Draw(zone) },
		"text":     func(c format.Cell) string { return c.In(zone) },
	}
}

// RedirectRangeForm answers what the form of a time range sent, in the reader's zone, with the
// address of the view over that range in UTC. It reports false, and does nothing, for any other request.
func RedirectRangeForm(w http.ResponseWriter, r *http.Request) bool {
	here := link.Of(r)
	if !here.Query.Has("local_from") {
		return false
	}
	zone := zoneOf(r)
	from, to := inUTC(here.Query.Get("local_from"), zone), inUTC(here.Query.Get("local_to"), zone)
	redirect(w, r, here.Without("local_from", "local_to").With("from", from).With("to", to).String())
	return true
}

// inUTC rewrites a time that was typed in a zone. Other text is left for the view to refuse.
func inUTC(text string, zone *time.Location) string {
	if t, err := params.Time(text, zone); err == nil {
		return t.Format(time.RFC3339Nano)
	}
	return text
}
