package configload

import (
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

// foldOnce sets anonymize_only on each log_definition whose attributes only sql exporters would get, which drop
// them and fold for themselves. One with definitions goes on folding, since it warns of values that do not fit them.
type foldOnce struct{}

func (foldOnce) Convert(_ context.Context, conf *confmap.Conf) error {
	changes := map[string]any{}
	for _, processor := range settings.Of(conf).InUse("processors") {
		section := "processors::" + processor.ID
		key := section + "::anonymize_only"
		if processor.Type == "log_definition" && !conf.IsSet(key) && hasNoDefinitions(conf, section) && feedsOnlySQL(conf, processor.ID) {
			changes[key] = true
		}
	}
	return conf.Merge(confmap.NewFromStringMap(changes))
}

// hasNoDefinitions is false for a section that is missing or malformed, which the Collector must still report.
func hasNoDefinitions(conf *confmap.Conf, section string) bool {
	processor, err := conf.Sub(section)
	if err != nil || !conf.IsSet(section) {
		return false
	}
	definitions := processor.Get("definitions")
	list, isList := definitions.([]any)
	return definitions == nil || isList && len(list) == 0
}

func feedsOnlySQL(conf *confmap.Conf, processor string) bool {
	pipelines, _ := conf.Get("service::pipelines").(map[string]any)
	for name := range pipelines {
		pipeline := settings.Of(conf).Sub("service::pipelines::" + name)
		processors, exporters := pipeline.List("processors"), pipeline.List("exporters")
		// The Collector also takes a list as one text with commas. What such a list names is not looked at here.
		if pipeline.Text("processors") != "" {
			return false
		}
		at := slices.Index(processors, processor)
		if at < 0 {
			continue
		}
		if at < len(processors)-1 || len(exporters) == 0 || slices.ContainsFunc(exporters, isNotSQL) {
			return false
		}
	}
	return true
}

func isNotSQL(exporter string) bool {
	return exporter != "sql" && !strings.HasPrefix(exporter, "sql/")
}
