package viewerextension

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"

	"github.com/spanfold/spanfold/internal/viewer/pages"
)

var _ extensioncapabilities.ConfigSnapshotWatcher = (*viewerExtension)(nil)

// NotifyConfigSnapshot finds the receivers, so that the viewer shows addresses that work.
func (v *viewerExtension) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	listeners := listenersIn(snapshot.Effective())
	v.listeners.Store(&listeners)
	return nil
}

// knownListeners returns none until the Collector has told its configuration, which it does after Start.
func (v *viewerExtension) knownListeners() pages.Listeners {
	listeners := v.listeners.Load()
	if listeners == nil {
		return nil
	}
	return *listeners
}

// listenersIn returns the HTTP servers of the receivers that are in a pipeline.
func listenersIn(conf *confmap.Conf) pages.Listeners {
	listeners := pages.Listeners{}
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
			text := func(key string) string {
				value, _ := conf.Get(prefix + key).(string)
				return value
			}
			if text("endpoint") != "" {
				listeners[kind] = pages.Listener{
					Endpoint: text("endpoint"),
					TLS:      text("tls::cert_file") != "" || text("tls::cert_pem") != "",
					Guarded:  conf.Get(prefix+"auth::authenticator") != nil,
				}
			}
		}
	}
	return listeners
}
