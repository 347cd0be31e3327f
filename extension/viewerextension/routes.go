package viewerextension

import (
	"net/http"
	"net/url"
)

func (v *viewer) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(pattern string, handler http.HandlerFunc) { mux.Handle(pattern, v.wellFormed(v.bounded(handler))) }

	mux.HandleFunc("GET /static/{file}", serveStatic)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) { v.noRoute(w, r, mux) })
	route("GET /connect", v.connectPage)
	route("GET /{$}", v.requestsPage)
	route("GET /requests", v.requestsPage)
	route("GET /requests.csv", v.requestsCSV)
	route("GET /lookup", v.lookUp)
	route("GET /api/v1/pools", v.poolsAPI)
	route("GET /api/v1/requests", v.requestsAPI)
	route("GET /traces/{id}", v.tracePage)
	route("GET /api/v1/traces/{id}", v.traceAPI)
	route("GET /statistics", v.statisticsPage)
	route("GET /api/v1/statistics", v.statisticsAPI)
	route("GET /recordings", v.recordingsPage)
	route("POST /recordings", v.startRecordingForm)
	route("GET /recordings/{id}", v.recordingPage)
	route("POST /recordings/{id}/stop", v.stopRecordingForm)
	route("GET /api/v1/applications", v.applicationsAPI)
	route("GET /api/v1/recordings", v.recordingsAPI)
	route("POST /api/v1/recordings", v.startRecordingAPI)
	route("GET /api/v1/recordings/{id}", v.recordingAPI)
	route("POST /api/v1/recordings/{id}/stop", v.stopRecordingAPI)
	for _, prefix := range []string{"GET ", "GET /api/v1"} {
		route(prefix+"/services", serveRanged(v, "services.html", readServices))
		route(prefix+"/services/{name}", serveRanged(v, "service.html", readService))
		route(prefix+"/errors", serveRanged(v, "errors.html", readErrors))
		route(prefix+"/errors/{id}", serveRanged(v, "error_group.html", readErrorGroup))
	}
	return mux
}

// noRoute stands in for the answers of the mux, which are neither pages nor JSON.
func (v *viewer) noRoute(w http.ResponseWriter, r *http.Request, mux *http.ServeMux) {
	err := notFound("There is nothing at this address.")
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "/" {
			w.Header().Add("Allow", method)
			err = &statusError{http.StatusMethodNotAllowed, "This address takes no " + r.Method + "."}
		}
	}
	v.fail(w, r, err)
}

// wellFormed refuses a query of which net/url would drop a part, such as a filter, without a word.
// It leads the range form on to an address that can be shared.
func (v *viewer) wellFormed(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch values, err := url.ParseQuery(r.URL.RawQuery); {
		case err != nil:
			v.fail(w, r, badRequest("The parameters cannot be read: %v. Write %% as %%25 and ; as %%3B.", err))
		case values.Has("local_from"):
			http.Redirect(w, r, withFormRange(urlOf(r), zoneOf(r)).String(), http.StatusSeeOther)
		default:
			next.ServeHTTP(w, r)
		}
	})
}
