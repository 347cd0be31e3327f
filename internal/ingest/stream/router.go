package stream

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// Route is what a path takes.
type Route struct {
	Methods []string
	Handler http.Handler
}

// Router serves a receiver's paths. An agent whose server URL ends in a slash asks for
// "//intake/v2/events". http.ServeMux would redirect that, but an agent cannot send its stream again.
type Router struct {
	// Name and EventsPath tell a client with a wrong path or method what it has reached.
	Name, EventsPath string
	Routes           map[string]Route
}

func (router Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	path := "/" + strings.Trim(r.URL.Path, "/")
	route, known := router.Routes[path]
	switch {
	case !known:
		message := fmt.Sprintf("no such path: this is %s, which takes events by POST %s", router.Name, router.EventsPath)
		countMisdirected(r, message)
		WriteError(w, r, message, http.StatusNotFound)
	case !slices.Contains(route.Methods, r.Method):
		w.Header().Set("Allow", strings.Join(route.Methods, ", "))
		message := fmt.Sprintf("%s is not allowed on %s: events go by POST to %s", r.Method, path, router.EventsPath)
		WriteError(w, r, message, http.StatusMethodNotAllowed)
	default:
		route.Handler.ServeHTTP(w, r)
	}
}
