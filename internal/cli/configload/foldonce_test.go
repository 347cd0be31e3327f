package configload

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
)

func TestProcessorFoldsOnlyWhereThatShows(t *testing.T) {
	const traces = "service::pipelines::traces::"
	const definitions, metrics = `"processors::log_definition::definitions": `, `"service::telemetry::metrics::level": basic`
	for name, c := range map[string]struct {
		set  string
		want any
	}{
		"default":             {"{}", true},
		"no settings":         {"processors::log_definition: null", true},
		"two databases":       {traces + "exporters: [sql, sql/archive]", true},
		"a pipeline without":  {"service::pipelines::traces/raw: {exporters: [otlp_http]}", true},
		"the user's value":    {"processors::log_definition::anonymize_only: false", false},
		"definitions":         {definitions + "[shop.yaml]", true},
		"metrics":             {metrics, true},
		"counted definitions": {"{" + metrics + ", " + definitions + "[shop.yaml]}", nil},
		"definitions as text": {"{" + metrics + ", " + definitions + "shop.yaml}", nil},
		"another exporter":    {traces + "exporters: [sql, otlp_http]", nil},
		"exporters as text":   {traces + "exporters: sql,otlp_http", nil},
		"another for logs":    {"service::pipelines::logs::exporters: [debug]", nil},
		"a later processor":   {traces + "processors: [log_definition, tail_sampling]", nil},
		"processors as text":  {traces + "processors: log_definition,tail_sampling", nil},
		"malformed":           {"processors::log_definition: 5", nil},
		"not configured":      {"processors: null", nil},
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			settings := ResolverSettings(Variables{})
			settings.URIs = append(DefaultURIs(), "yaml:"+c.set)
			resolver, err := confmap.NewResolver(settings)
			require.NoError(t, err)
			conf, err := resolver.Resolve(t.Context())
			require.NoError(t, err)
			assert.Equal(t, c.want, conf.Get("processors::log_definition::anonymize_only"))
		})
	}
}
