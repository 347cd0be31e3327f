package pages

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

//go:embed templates
var templateFiles embed.FS

var templateFuncs = template.FuncMap{
	"static":    staticURL,
	"count":     func(n any) string { return format.GroupDigits(fmt.Sprint(n)) }, // templates have integers of several types
	"number":    format.Number,
	"percent":   format.Percent,
	"sparkline": chart.Sparkline,
	"ms":        format.Millis,
	"duration":  format.Duration,
}

// parsedPages parses, on first use, each file of templates/, which defines "title", "content" and perhaps "head",
// together with the layout and the other parts in templates/shared/.
var parsedPages = func() map[string]func() (*template.Template, error) {
	parsed := map[string]func() (*template.Template, error){}
	paths, _ := fs.Glob(templateFiles, "templates/*.html") // cannot fail on embedded files
	for _, path := range paths {
		parsed[strings.TrimPrefix(path, "templates/")] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("").Funcs(templateFuncs).Funcs(zoneFuncs(time.UTC)).ParseFS(templateFiles, "templates/shared/*.html", path)
		})
	}
	return parsed
}()

// navItem is a link in a row of links, of which one is the current.
type navItem struct {
	Label, URL string
	Current    bool
}

// navigation links the sections, and takes the time range and the pool along to those that have one.
func navigation(r *http.Request) []navItem {
	here := link.Of(r)
	section := func(label, path string, keep ...string) navItem {
		return navItem{Label: label, URL: here.Only(keep...).At(path).String(), Current: strings.HasPrefix(r.URL.Path, path)}
	}
	requests := section("Requests", "/requests", "pool", "range", "from", "to")
	requests.Current = requests.Current || r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, "/traces")
	return []navItem{
		requests,
		section("Statistics", "/statistics", "pool", "range", "from", "to"),
		section("Services", "/services", "range", "from", "to"),
		section("Errors", "/errors", "range", "from", "to"),
		section("Recordings", "/recordings"),
		section("Status", "/status"),
	}
}

// show answers with a page. It writes nothing if it returns an error.
func show(w http.ResponseWriter, r *http.Request, status int, page string, data any) error {
	out, err := render(r, page, data)
	if err != nil {
		return fmt.Errorf("the page %s cannot be shown: %w", page, err)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = out.WriteTo(w) // fails only when the client has gone
	return nil
}

func render(r *http.Request, page string, data any) (*bytes.Buffer, error) {
	shared, err := parsedPages[page]()
	if err != nil {
		return nil, err
	}
	// Each reader has a time zone, so each request needs a copy with functions of its own.
	own, err := shared.Clone()
	if err != nil {
		return nil, err
	}
	layout := struct {
		Nav  []navItem
		Page any
	}{Nav: navigation(r), Page: data}
	var out bytes.Buffer
	err = own.Funcs(zoneFuncs(zoneOf(r))).ExecuteTemplate(&out, "layout", layout)
	return &out, err
}
