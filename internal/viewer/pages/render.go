package pages

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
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
	"sparkline": chart.Sparkline,
	"ms":        format.Millis,
	"duration":  format.Duration,
	"latency":   format.Latency,
	"share":     format.Share,
	"weighted":  format.Weighted,
	"width":     func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
	"plural":    func(n any) string { return map[bool]string{false: "s"}[fmt.Sprint(n) == "1"] },
	"coverage":  func(c storage.Coverage) []string { return api.CoverageOf(c).Notes },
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

// section is an entry of the navigation.
type section struct {
	label, path string
	// keeps are the parameters that the link takes along, and also the starts of further paths that belong to the section.
	keeps, also []string
}

var (
	keepsRange = []string{"range", "from", "to"}
	keepsPool  = []string{"range", "from", "to", "pool"}
)

var sections = []section{
	{label: "Services", path: "/services", keeps: keepsRange, also: []string{"/compare"}},
	{label: "Requests", path: "/requests", keeps: keepsPool, also: []string{"/traces", "/column"}},
	{label: "Explain", path: "/explain", keeps: keepsPool},
	{label: "Statistics", path: "/statistics", keeps: keepsPool},
	{label: "Calls", path: "/calls", keeps: keepsRange},
	{label: "Errors", path: "/errors", keeps: keepsRange},
	{label: "Logs", path: "/logs", keeps: keepsRange},
	{label: "Web vitals", path: "/vitals", keeps: keepsRange},
	{label: "Recordings", path: "/recordings"},
	{label: "Status", path: "/status"},
}

func navigation(r *http.Request) []navItem {
	here := link.Of(r)
	isHere := func(path string) bool { return strings.HasPrefix(r.URL.Path, path) }
	items := make([]navItem, len(sections))
	for i, s := range sections {
		items[i] = navItem{Label: s.label, URL: here.Only(s.keeps...).At(s.path).String(), Current: isHere(s.path) || slices.ContainsFunc(s.also, isHere)}
	}
	return items
}

// redirect leads to an address of the viewer.
func redirect(w http.ResponseWriter, r *http.Request, address string) {
	http.Redirect(w, r, link.Base(r.Context())+address, http.StatusSeeOther)
}

// underBase puts the path of a reverse proxy before each of a page's addresses, so that no template can forget it.
// html/template escapes the quotes in all data, so only a template's own attributes match.
func underBase(page *bytes.Buffer, base string) *bytes.Buffer {
	if base == "" {
		return page
	}
	replacer := strings.NewReplacer(`href="/`, `href="`+base+"/", `src="/`, `src="`+base+"/", `action="/`, `action="`+base+"/")
	return bytes.NewBufferString(replacer.Replace(page.String()))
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
	return underBase(&out, link.Base(r.Context())), err
}
