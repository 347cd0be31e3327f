package viewerextension

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
)

//go:embed templates
var templateFiles embed.FS

var templateFuncs = template.FuncMap{
	"static":   staticURL,
	"count":    func(n any) string { return groupDigits(fmt.Sprint(n)) }, // templates have integers of several types
	"number":   formatNumber,
	"ms":       formatMillis,
	"duration": formatDuration,
}

// pages has each file of templates/, which defines "title", "content" and perhaps "head",
// together with the layout and the other parts in templates/shared/.
var pages = func() map[string]func() (*template.Template, error) {
	pages := map[string]func() (*template.Template, error){}
	paths, _ := fs.Glob(templateFiles, "templates/*.html") // cannot fail on embedded files
	for _, path := range paths {
		pages[strings.TrimPrefix(path, "templates/")] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("").Funcs(templateFuncs).Funcs(zoneFuncs(time.UTC)).ParseFS(templateFiles, "templates/shared/*.html", path)
		})
	}
	return pages
}()

type navItem struct {
	Label, URL string
	Current    bool
}

// navigation links the sections, and takes the time range and the pool along to those that have one.
func navigation(r *http.Request) []navItem {
	here := urlOf(r)
	section := func(label, path string, keep ...string) navItem {
		return navItem{label, here.Only(keep...).At(path).String(), strings.HasPrefix(r.URL.Path, path)}
	}
	requests := section("Requests", "/requests", "pool", "range", "from", "to")
	requests.Current = requests.Current || r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, "/traces")
	return []navItem{
		requests,
		section("Statistics", "/statistics", "pool", "range", "from", "to"),
		section("Services", "/services", "range", "from", "to"),
		section("Errors", "/errors", "range", "from", "to"),
		section("Recordings", "/recordings"),
	}
}

func (v *viewer) render(w http.ResponseWriter, r *http.Request, page string, data any) {
	v.renderStatus(w, r, http.StatusOK, page, data)
}

func (v *viewer) renderStatus(w http.ResponseWriter, r *http.Request, status int, page string, data any) {
	var out bytes.Buffer
	parsed, err := pages[page]()
	if err == nil {
		parsed, err = parsed.Clone() // to take this reader's zone
	}
	if err == nil {
		err = parsed.Funcs(zoneFuncs(zoneOf(r))).ExecuteTemplate(&out, "layout", struct {
			Nav  []navItem
			Page any
		}{navigation(r), data})
	}
	if err != nil {
		v.settings.Logger.Error("Cannot show a page", zap.String("page", page), zap.Error(err))
		http.Error(w, "The page cannot be shown: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = out.WriteTo(w) // fails only when the client has gone
}

func writeJSON(w http.ResponseWriter, value any) { writeJSONStatus(w, http.StatusOK, value) }

func writeJSONStatus(w http.ResponseWriter, status int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		writeJSONError(w, http.StatusInternalServerError, err.Error())
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // fails only when the client has gone
}

func writeJSONError(w http.ResponseWriter, status int, message string) {
	writeJSONStatus(w, status, map[string]string{"error": message})
}

func isAPI(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/api/") }
