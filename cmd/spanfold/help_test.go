package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMistakesAreExplained(t *testing.T) {
	const set = "validate --set "
	for line, want := range map[string]string{
		"chek":                      `unknown command "chek" (did you mean check?)`,
		"frobnicate":                "unknown command \"frobnicate\"\nSee spanfold --help",
		"run":                       "(did you mean spanfold with no command?)",
		"my.yaml":                   "(did you mean --config my.yaml?)",
		"validate my.yaml":          `validate takes only flags, not "my.yaml" (did you mean --config my.yaml?)`,
		"rebuild --pol x":           "unknown flag: --pol\nSee spanfold rebuild --help",
		"validate --config yaml:{}": "--config replaces the default",
		"check":                     "check takes files or folders",

		set + "exporters.sql.retension=1h":                    "exporters.sql has an unknown key: retension (did you mean retention?)",
		set + "exporters.sql.a=1 --set exporters.sql.tabel=1": "exporters.sql has unknown keys: a, tabel",
		set + "exporters.sql.retention=30d":                   "exporters.sql: 'retention' has an unknown unit",
		set + "exporter.sql.retention=1h":                     "the configuration has an unknown key: exporter (did you mean exporters?)",
		set + "receivers.otlp.protocols.grpc.endpont=x":       "receivers.otlp.protocols.grpc has an unknown key: endpont (did you mean endpoint?)",
		set + "receivers.elastic_intak.endpoint=x":            "receivers has an unknown type: elastic_intak (did you mean elastic_intake?)",
		set + "service.pipelines.traces.exporter=[sql]":       "service.pipelines[traces] has an unknown key: exporter (did you mean exporters?)",
	} {
		t.Run(line, func(t *testing.T) {
			isolate(t)
			command := newCommand()
			command.SetArgs(strings.Fields(line))
			err := command.Execute()
			require.Error(t, err)
			assert.Contains(t, plainMessage(err), want)
		})
	}
}

func TestBrokenYAMLNamesWhatWasPastedIn(t *testing.T) {
	isolate(t)
	for content, want := range map[string]string{
		"a:\n\tb: 1\n":              "line 2 is indented with a tab",
		"a:\n  b:\u00a01\n  c: 2\n": "line 2 has a no-break space",
		"```yaml\na: 1\n```\n":      "line 1 is a Markdown fence",
	} {
		require.NoError(t, os.WriteFile("my.yaml", []byte(content), 0o600))
		_, err := readYAML("my.yaml")
		assert.ErrorContains(t, err, want)
	}
}

func TestOnlyANearMissGetsASuggestion(t *testing.T) {
	keys := []string{"database", "max_age", "max_size", "tls"}
	for word, want := range map[string]string{"dtaabase": "database", "Max-Size": "max_size", "url": "", "colour": "", "tls": ""} {
		assert.Equal(t, want, closest(word, keys), word)
	}
}

func TestNoHelpLineIsFarWiderThanATerminal(t *testing.T) {
	root := newCommand()
	for _, command := range append(root.Commands(), root) {
		for line := range strings.Lines(command.UsageString()) {
			assert.Less(t, len(line), 160, line)
		}
	}
}
