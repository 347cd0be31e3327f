package configload

import (
	"context"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

const exporterDatabase = "exporters::sql::database"

// databaseFollowers are the keys of the embedded default that must name the exporter's database.
var databaseFollowers = []string{"receivers::app_telemetry::database", "extensions::viewer::database"}

// withoutFollowers is a configuration that empties those keys. It comes between the embedded
// default and --set, so that one that is still empty afterwards was not set by the user.
func withoutFollowers() string {
	return "yaml:" + strings.Join(databaseFollowers, ": null\n") + ": null"
}

// sharedDatabase gives each emptied key the exporter's value.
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
