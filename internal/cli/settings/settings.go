// Package settings reads single keys of a Collector configuration, without decoding it into components' types.
package settings

import (
	"fmt"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

// Section is the part of a configuration under one key. A key that is missing reads as empty.
type Section struct {
	effective *confmap.Conf
	written   *confmap.Conf
	prefix    string
}

// Of is a whole configuration as the user wrote it.
func Of(written *confmap.Conf) Section {
	return Section{effective: written, written: written}
}

// Effective is a whole configuration with its defaults filled in. The Collector redacts
// the secrets in that form, so the written one is kept beside it for AsWritten.
func Effective(effective, written *confmap.Conf) Section {
	return Section{effective: effective, written: written}
}

// Sub is the section under key, whose levels are separated by "::".
func (s Section) Sub(key string) Section {
	s.prefix += key + "::"
	return s
}

// AsWritten is the same section with its secrets, and without the defaults.
func (s Section) AsWritten() Section {
	s.effective = s.written
	return s
}

// Value is nil for a missing key.
func (s Section) Value(key string) any {
	return s.effective.Get(s.prefix + key)
}

// Text is empty unless the value is a string.
func (s Section) Text(key string) string {
	text, _ := s.Value(key).(string)
	return text
}

// List is empty unless the value is a list.
func (s Section) List(key string) []string {
	items, _ := s.Value(key).([]any)
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = fmt.Sprint(item)
	}
	return texts
}

// Component is the section of one component.
type Component struct {
	Section
	ID   string // such as sql/archive
	Type string // such as sql
}

// InUse gives the components of a kind, such as "receivers", that the service runs.
func (s Section) InUse(kind string) []Component {
	s.prefix = ""
	var ids []string
	if kind == "extensions" {
		ids = s.List("service::extensions")
	} else {
		ids = s.inPipelines(kind)
	}
	components := make([]Component, len(ids))
	for i, id := range ids {
		componentType, _, _ := strings.Cut(id, "/")
		components[i] = Component{Section: s.Sub(kind + "::" + id), ID: id, Type: componentType}
	}
	return components
}

func (s Section) inPipelines(kind string) []string {
	var ids []string
	for _, key := range s.effective.AllKeys() {
		if strings.HasPrefix(key, "service::pipelines::") && strings.HasSuffix(key, "::"+kind) {
			ids = append(ids, s.List(key)...)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// AddExtension configures an extension and has the service start it. It leaves
// a malformed configuration as it is, for the Collector to report.
func AddExtension(conf *confmap.Conf, id string, config map[string]any) error {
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
