package pages

import (
	"net"
	"net/http"

	"github.com/spanfold/spanfold/internal/viewer/link"
)

// Listeners are where this process takes data, by the type of the receiver.
type Listeners map[string]Listener

// Listener is the HTTP server of a receiver.
type Listener struct {
	// Endpoint is host:port.
	Endpoint string
	// Guarded tells that it asks for credentials.
	TLS, Guarded bool
}

type connectView struct {
	// Empty is set when the page stands in for one that has nothing to show.
	Empty bool
	// Elsewhere is set when this process has no receiver, and the addresses are the defaults.
	Elsewhere                   bool
	Guarded                     bool
	Elastic, AppTelemetry, OTLP string
}

func (h Handler) connect(w http.ResponseWriter, r *http.Request) error {
	return h.showConnect(w, r, connectView{})
}

// ShowEmpty answers with how to connect an agent, in place of a page that has nothing to show.
func (h Handler) ShowEmpty(w http.ResponseWriter, r *http.Request) error {
	return h.showConnect(w, r, connectView{Empty: true})
}

func (h Handler) showConnect(w http.ResponseWriter, r *http.Request, view connectView) error {
	listeners := h.Listeners()
	address := func(kind string) string {
		listener := listeners[kind]
		host, port, err := net.SplitHostPort(listener.Endpoint)
		if err != nil {
			return ""
		}
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = link.HostName(r)
		}
		view.Guarded = view.Guarded || listener.Guarded
		if listener.TLS {
			return "https://" + net.JoinHostPort(host, port)
		}
		return "http://" + net.JoinHostPort(host, port)
	}
	view.Elastic, view.AppTelemetry, view.OTLP = address("elastic_intake"), address("app_telemetry"), address("otlp")
	if view.Elastic+view.AppTelemetry+view.OTLP == "" {
		view.Elsewhere = true
		view.Elastic, view.AppTelemetry, view.OTLP = "http://127.0.0.1:8200", "http://127.0.0.1:8210", "http://127.0.0.1:4318"
	}
	return show(w, r, http.StatusOK, "connect.html", view)
}
