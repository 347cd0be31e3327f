package viewerextension

import (
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

const maxNameBytes = 8192

// rangedView is what the pages of services and errors share: a range, and links that take it along.
type rangedView struct {
	From  time.Time `json:"from"`
	To    time.Time `json:"to"`
	Range timeRange `json:"-"`
	URL   pageURL   `json:"-"`
}

// Link is another page over the same range.
func (v rangedView) Link(path string) pageURL { return v.URL.Only("range", "from", "to").At(path) }

// TraceLink is a span on its trace's page.
func (rangedView) TraceLink(traceID, spanID string) pageURL {
	link := pageURL{Path: "/traces/" + traceID}
	if spanID == "" {
		return link
	}
	return link.With("span", spanID)
}

// serveRanged answers with what read returns: as JSON under /api/, and elsewhere in a page.
func serveRanged[View any](v *viewer, page string, read func(*http.Request, storage.Reader, rangedView) (View, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var view View
		within, err := parseRange(r)
		values := r.URL.Query()
		if text := r.URL.Path + " " + values.Get("service") + " " + values.Get("q"); !storage.IsStorable(text) || len(text) > maxNameBytes {
			err = badRequest("A service's name and a search must be UTF-8 without NUL, and under %d bytes.", maxNameBytes)
		}
		if err == nil {
			view, err = read(r, v.reader, rangedView{within.From, within.To, within, urlOf(r)})
		}
		switch {
		case err != nil:
			v.fail(w, r, err)
		case isAPI(r):
			writeJSON(w, view)
		default:
			v.render(w, r, page, view)
		}
	}
}
