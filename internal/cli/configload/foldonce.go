package configload

import (
	"context"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

// foldOnce sets anonymize_only on each log_definition whose attributes only sql exporters would get, which drop
// them and fold for themselves. One with definitions goes on folding while the Collector serves metrics,
// since it counts the values that do not fit them.
type foldOnce struct{}

func (foldOnce) Convert(_ context.Context, conf *confmap.Conf) error {
	changes := map[string]any{}
	servesMetrics := !strings.EqualFold(settings.Of(conf).Text("service::telemetry::metrics::level"), "none")
	for _, processor := range settings.Of(conf).InUse("processors") {
		section := "processors::" + processor.ID
		key := section + "::anonymize_only"
		// The Collector must still report a section that is missing or malformed.
		own, err := conf.Sub(section)
		if processor.Type != "log_definition" || err != nil || !conf.IsSet(section) || conf.IsSet(key) {
			continue
		}
		isCounting := servesMetrics && hasDefinitions(own)
		if !isCounting && feedsOnlySQL(conf, processor.ID) {
			changes[key] = true
		}
	}
	return conf.Merge(confmap.NewFromStringMap(changes))
}

func hasDefinitions(processor *confmap.Conf) bool {
	definitions := processor.Get("definitions")
	list, isList := definitions.([]any)
	return definitions != nil && (!isList || len(list) > 0)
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
