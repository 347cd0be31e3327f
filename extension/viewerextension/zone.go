package viewerextension

// Addresses and the API have times in UTC, so that they mean the same to everyone. Only a page, as it
// is rendered, has them in its reader's zone, and what a form sends in that zone is redirected to UTC.

import (
	"html/template"
	"net/http"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files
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
		"zone":    zone.String,
		"local":   func(t time.Time) time.Time { return t.In(zone) },
		"time":    func(t time.Time) string { return formatTime(t.In(zone)) },
		"seconds": func(t time.Time) string { return t.In(zone).Format(time.DateTime) },
		"zoneAt":  func(t time.Time) string { return zoneLabel(t.In(zone)) },
		"period":  func(r timeRange) string { return r.label(zone) },
		"draw":    func(c timeChart) drawing { return c.draw(zone) },
		"text": func(c cell) string {
			if c.time.IsZero() {
				return c.Text
			}
			return formatTime(c.time.In(zone))
		},
	}
}

// zoneLabel names the offset of a time, as CEST or else as UTC+04.
func zoneLabel(t time.Time) string {
	name, _ := t.Zone()
	if strings.IndexAny(name, "+-") == 0 {
		return "UTC" + name
	}
	return name
}

// withFormRange turns the fields of the range form into from and to.
func withFormRange(view pageURL, zone *time.Location) pageURL {
	from, to := inUTC(view.Query.Get("local_from"), zone), inUTC(view.Query.Get("local_to"), zone)
	return view.Without("local_from", "local_to").With("from", from).With("to", to)
}

// inUTC rewrites a time that was typed in a zone. Other text is left for the view to refuse.
func inUTC(text string, zone *time.Location) string {
	if t, err := parseTime(text, zone); err == nil {
		return t.Format(time.RFC3339Nano)
	}
	return text
}
