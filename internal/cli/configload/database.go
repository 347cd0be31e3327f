package configload

import (
	"context"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

const exporterDatabase = "exporters::sql::database"

// databaseFollowers are the keys of the embedded default that take the exporter's
// database, so that one --set moves all three. The user may still set each.
var databaseFollowers = []string{"receivers::app_telemetry::database", "extensions::viewer::database"}

// withoutFollowers is a configuration that sets those keys to null. It is merged after the embedded
// default and before any --set. A key that is still null afterwards was thus not set by the user.
func withoutFollowers() string {
	return "yaml:" + strings.Join(databaseFollowers, ": null\n") + ": null"
}

// sharedDatabase gives each of those keys that is null the exporter's value.
type sharedDatabase struct{}

func (sharedDatabase) Convert(_ context.Context, conf *confmap.Conf) error {
	filled := map[string]any{}
	for _, key := range databaseFollowers {
		if conf.IsSet(key) && conf.Get(key) == nil {
			filled[key] = conf.Get(exporterDatabase)
		}
	}
	return conf.Merge(confmap.NewFromStringMap(filled))
}
