package configload

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/config"
)

func TestViewerAndReceiverFollowTheExportersDatabase(t *testing.T) {
	for name, c := range map[string]struct{ variable, set, receiver, viewer string }{
		"default":  {"", "{}", "spanfold.db", "spanfold.db"},
		"variable": {"a$b.db", "{}", "a$b.db", "a$b.db"},
		"exporter": {"a.db", "exporters::sql::database: b.db", "b.db", "b.db"},
		"own":      {"", "exporters::sql::database: b.db\nextensions::viewer::database: spanfold.db", "b.db", "spanfold.db"},
		"off":      {"", `receivers::app_telemetry::database: ""`, "", "spanfold.db"},
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			t.Setenv("SPANFOLD_DATABASE", c.variable)
			resolver, err := confmap.NewResolver(confmap.ResolverSettings{
				URIs: []string{"yaml:" + config.Default, withoutFollowers(), "yaml:" + c.set}, ProviderFactories: Providers(Variables{}),
			})
			require.NoError(t, err)
			conf, err := resolver.Resolve(t.Context())
			require.NoError(t, err)
			require.NoError(t, sharedDatabase{}.Convert(t.Context(), conf))
			assert.Equal(t, c.receiver, conf.Get("receivers::app_telemetry::database"))
			assert.Equal(t, c.viewer, conf.Get("extensions::viewer::database"))
		})
	}
}
