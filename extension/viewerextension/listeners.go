package viewerextension

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension/extensionauth"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"

	"github.com/spanfold/spanfold/internal/viewer/pages"
)

var _ extensioncapabilities.ConfigSnapshotWatcher = (*viewerExtension)(nil)

// NotifyConfigSnapshot finds the receivers, so that the viewer shows addresses that work.
func (v *viewerExtension) NotifyConfigSnapshot(ctx context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	listeners := listenersIn(snapshot.Effective(), emptySecretTokens(ctx, v.extensions))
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

// emptySecretTokens returns the ids of the secret_token extensions that let everyone in. It has to
// ask them, since the Collector's snapshot masks an empty token like any other.
func emptySecretTokens(ctx context.Context, extensions map[component.ID]component.Component) []string {
	var empty []string
	for id, running := range extensions {
		authenticator, ok := running.(extensionauth.Server)
		if !ok || id.Type().String() != "secret_token" {
			continue
		}
		_, err := authenticator.Authenticate(ctx, nil)
		if err == nil {
			empty = append(empty, id.String())
		}
	}
	return empty
}

// listenersIn returns the HTTP servers of the receivers that are in a pipeline. The authenticators in open guard nothing.
func listenersIn(conf *confmap.Conf, open []string) pages.Listeners {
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
					Guarded:  conf.Get(prefix+"auth::authenticator") != nil && !slices.Contains(open, text("auth::authenticator")),
				}
			}
		}
	}
	return listeners
}
