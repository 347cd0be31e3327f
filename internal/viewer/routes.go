// Package viewer is the HTTP handler of the viewer: its routes, its guard and its limits. It knows
// the database only as a [storage.Client].
//
// Package api gives the answers for programs and package pages those for people. Both read
// their questions with package params, and share link, format and problem. Packages chart and
// traceview lay out what the pages draw.
package viewer

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/pages"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// maxConcurrentQueries keeps readers from taking the processors that intake needs.
const maxConcurrentQueries = 4

// Options say what a viewer shows.
type Options struct {
	// Client stays the caller's, who closes it after the last request.
	Client storage.Client
	// Database names the client's database for people.
	Database string
	// QueryTimeout bounds the time for one request, its wait for other requests included.
	QueryTimeout time.Duration
	// Listeners returns where this process takes data. It is called from many goroutines.
	Listeners func() pages.Listeners
	Logger    *zap.Logger
	// BasePath is where a reverse proxy serves the viewer, such as /spanfold, or is empty. It needs no escaping.
	BasePath string
}

// server routes requests to the pages and the API, and answers for them when they fail.
type server struct {
	options Options
	pages   pages.Handler
	mux     *http.ServeMux
	// querying is a semaphore: it has an element for each request that may use the database now.
	querying chan struct{}
}

// New returns the handler of all the viewer's addresses. Put a [Guard] around it.
func New(options Options) http.Handler { return underBase(options.BasePath, newServer(options).mux) }

func newServer(options Options) *server {
	s := &server{
		options:  options,
		pages:    pages.Handler{Reader: options.Client, Recordings: options.Client, Listeners: options.Listeners},
		mux:      http.NewServeMux(),
		querying: make(chan struct{}, maxConcurrentQueries),
	}
	s.mux.HandleFunc("GET /static/{file}", pages.ServeStatic)
	s.mux.HandleFunc("/", s.noRoute)
	routes := s.pages.Routes()
	maps.Copy(routes, api.Handler{Reader: options.Client, Recordings: options.Client}.Routes())
	maps.Copy(routes, statusRoutes(options))
	for pattern, handle := range routes {
		s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(w, r, handle) })
	}
	return s
}

// serve runs a handler under the query timeout, once fewer than maxConcurrentQueries others are running.
func (s *server) serve(w http.ResponseWriter, r *http.Request, handle func(http.ResponseWriter, *http.Request) error) {
	// URL.Query would silently drop a malformed parameter, and with it perhaps a filter.
	_, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		s.fail(w, r, problem.BadRequest("The parameters cannot be read: %v. Write %% as %%25 and ; as %%3B.", err))
		return
	}
	redirected := pages.RedirectRangeForm(w, r)
	if redirected {
		return
	}

	ctx, cancel := context.WithTimeout(r.Context(), s.options.QueryTimeout)
	defer cancel()
	r = r.WithContext(ctx)
	select {
	case s.querying <- struct{}{}:
		defer func() { <-s.querying }()
		err = handle(w, r)
	case <-ctx.Done():
		w.Header().Set("Retry-After", "5")
		err = problem.New(http.StatusServiceUnavailable, "The viewer is busy with other queries. Try again in a moment.")
	}
	if err != nil {
		s.fail(w, r, err)
	}
}

// noRoute replaces the mux's own 404 and 405, which are neither pages nor JSON.
func (s *server) noRoute(w http.ResponseWriter, r *http.Request) {
	err := problem.NotFound("There is nothing at this address.")
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		_, pattern := s.mux.Handler(&http.Request{Method: method, URL: r.URL})
		if pattern != "/" {
			w.Header().Add("Allow", method)
			err = problem.New(http.StatusMethodNotAllowed, "This address takes no %s.", r.Method)
		}
	}
	s.fail(w, r, err)
}
