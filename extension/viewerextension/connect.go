package viewerextension

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
)

var _ extensioncapabilities.ConfigSnapshotWatcher = (*viewer)(nil)

// intakeAddresses are the listeners of this process's receivers, by the receiver's type.
type intakeAddresses struct {
	mutex     sync.Mutex
	listeners map[string]intakeListener
}

type intakeListener struct {
	endpoint     string
	tls, guarded bool
}

// NotifyConfigSnapshot finds the receivers, so that the page shows addresses that work.
func (v *viewer) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	listeners := listenersIn(snapshot.Effective())
	v.intake.mutex.Lock()
	defer v.intake.mutex.Unlock()
	v.intake.listeners = listeners
	return nil
}

func listenersIn(conf *confmap.Conf) map[string]intakeListener {
	listeners := map[string]intakeListener{}
	for _, key := range slices.Backward(slices.Sorted(slices.Values(conf.AllKeys()))) {
		if !strings.HasPrefix(key, "service::pipelines::") || !strings.HasSuffix(key, "::receivers") {
			continue
		}
		ids, _ := conf.Get(key).([]any)
		for _, id := range ids {
			prefix := fmt.Sprint("receivers::", id, "::")
			kind, _, _ := strings.Cut(fmt.Sprint(id), "/")
			if kind == "otlp" {
				prefix += "protocols::http::"
			}
			text := func(key string) string { value, _ := conf.Get(prefix + key).(string); return value }
			if text("endpoint") != "" {
				listeners[kind] = intakeListener{
					endpoint: text("endpoint"),
					tls:      text("tls::cert_file") != "" || text("tls::cert_pem") != "",
					guarded:  conf.Get(prefix+"auth::authenticator") != nil,
				}
			}
		}
	}
	return listeners
}

type connectView struct {
	// Empty is set when the page stands in for one that has nothing to show.
	Empty bool
	// Elsewhere is set when this process has no receiver, and the addresses are the defaults.
	Elsewhere                   bool
	Guarded                     bool
	Elastic, AppTelemetry, OTLP string
}

func (v *viewer) connectPage(w http.ResponseWriter, r *http.Request) { v.showConnect(w, r, false) }

func (v *viewer) showConnect(w http.ResponseWriter, r *http.Request, empty bool) {
	v.intake.mutex.Lock()
	listeners := v.intake.listeners
	v.intake.mutex.Unlock()
	view := connectView{Empty: empty}
	address := func(kind string) string {
		listener := listeners[kind]
		host, port, err := net.SplitHostPort(listener.endpoint)
		if err != nil {
			return ""
		}
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = hostName(r)
		}
		view.Guarded = view.Guarded || listener.guarded
		if listener.tls {
			return "https://" + net.JoinHostPort(host, port)
		}
		return "http://" + net.JoinHostPort(host, port)
	}
	view.Elastic, view.AppTelemetry, view.OTLP = address("elastic_intake"), address("app_telemetry"), address("otlp")
	if view.Elastic+view.AppTelemetry+view.OTLP == "" {
		view.Elsewhere, view.Elastic, view.AppTelemetry, view.OTLP = true, "http://127.0.0.1:8200", "http://127.0.0.1:8210", "http://127.0.0.1:4318"
	}
	v.render(w, r, "connect.html", view)
}
