package main

import (
	"fmt"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

// settings reads the keys under a prefix. A missing key is empty.
type settings struct {
	conf    *confmap.Conf // with the defaults, but with secrets redacted
	written *confmap.Conf // as the user gave it
	prefix  string
}

func (s settings) sub(key string) settings {
	return settings{s.conf, s.written, s.prefix + key + "::"}
}

func (s settings) asWritten() settings {
	return settings{s.written, s.written, s.prefix}
}

func (s settings) text(key string) string {
	text, _ := s.conf.Get(s.prefix + key).(string)
	return text
}

func (s settings) list(key string) []string {
	items, _ := s.conf.Get(s.prefix + key).([]any)
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = fmt.Sprint(item)
	}
	return texts
}

// idsInPipelines gives the components of a kind, such as "receivers", that some pipeline uses.
func idsInPipelines(conf *confmap.Conf, kind string) []string {
	var ids []string
	for _, key := range conf.AllKeys() {
		if strings.HasPrefix(key, "service::pipelines::") && strings.HasSuffix(key, "::"+kind) {
			ids = append(ids, settings{conf: conf}.list(key)...)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// addExtension leaves a malformed configuration as it is, for the Collector to report.
func addExtension(conf *confmap.Conf, id string, config map[string]any) error {
	listed := conf.Get("service::extensions")
	extensions, isList := listed.([]any)
	if !conf.IsSet("service::pipelines") || (listed != nil && !isList) || slices.Contains(extensions, any(id)) {
		return nil
	}
	return conf.Merge(confmap.NewFromStringMap(map[string]any{
		"extensions::" + id:   config,
		"service::extensions": append(extensions, id),
	}))
}
