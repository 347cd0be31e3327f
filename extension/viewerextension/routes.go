package viewerextension

import "net/http"

func (v *viewer) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(pattern string, handler http.HandlerFunc) { mux.Handle(pattern, v.bounded(handler)) }

	mux.HandleFunc("GET /static/{file}", serveStatic)
	mux.HandleFunc("GET /", func(w http.ResponseWriter, r *http.Request) {
		v.fail(w, r, notFound("There is no page at this address."))
	})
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
