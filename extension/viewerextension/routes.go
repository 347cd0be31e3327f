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
	return mux
}
