package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMistakesAreExplained(t *testing.T) {
	const set = "validate --set "
	for line, want := range map[string]string{
		"chek":                            `unknown command "chek" (did you mean check?)`,
		"frobnicate":                      "unknown command \"frobnicate\"\nSee spanfold --help",
		"run":                             "(did you mean spanfold with no command?)",
		"my.yaml":                         "(did you mean --config my.yaml?)",
		"validate my.yaml":                `validate takes only flags, not "my.yaml" (did you mean --config my.yaml?)`,
		"rebuild --pol x":                 "unknown flag: --pol (did you mean --pool?)\nSee spanfold rebuild --help",
		"validate --config yaml:{}":       "--config replaces the default",
		"--confg x":                       "unknown flag: --confg (did you mean --config?)",
		"-config=x":                       "(did you mean --config?)",
		"--port 80":                       "unknown flag: --port\n",
		"validate --config my:b.yaml":     "--config file:PATH",
		"validate --config yaml:columns:": "This looks like a log definition",
		"trace 1 --set a":                 "write it as key=value",
		"check":                           "check takes files or folders",

		set + "exporters.sql.retension=1h":                                                         "exporters.sql has an unknown key: retension (did you mean retention?)",
		set + "exporters.sql.a=1 --set exporters.sql.tabel=1":                                      "exporters.sql has unknown keys: a, tabel",
		set + "exporters.kafka.brokers=[tcp://k:1] --set service.pipelines.logs.exporters=[kafka]": "with no scheme",

		set + "exporters.sql.retention=1y":                `exporters.sql: retention: "1y" is not a duration`,
		set + "processors.log_definition.max_age=1d":      "'max_age' has an unknown unit",
		set + "exporters.sql.max_size=1GB":                "'max_size' takes a whole number, without quotes or a unit",
		set + "extensions.viewer.endpoint=8281":           "'endpoint' takes host:port",
		set + "extensions.viewer.endpoint=[::1]:8281":     `--set 'extensions.viewer.endpoint="…"'`,
		set + "receivers.elastic_intake.secret_token=123": "'secret_token' takes text: put the value in quotes",
		set + "receivers.elastic_intake.secret_token=#1":  "# starts a comment",
		set + "exporter.sql.retention=1h":                 "the configuration has an unknown key: exporter (did you mean exporters?)",
		set + "receivers.otlp.protocols.grpc.endpont=x":   "receivers.otlp.protocols.grpc has an unknown key: endpont (did you mean endpoint?)",
		set + "receivers.elastic_intak.endpoint=x":        "receivers has an unknown type: elastic_intak (did you mean elastic_intake?)",
		set + "service.pipelines.traces.exporter=[sql]":   "service.pipelines[traces] has an unknown key: exporter (did you mean exporters?)",
	} {
		t.Run(line, func(t *testing.T) {
			isolate(t)
			command := build.Command()
			command.SetArgs(strings.Fields(line))
			err := command.Execute()
			require.Error(t, err)
			assert.Contains(t, build.Explain(err), want)
		})
	}
}

func TestNoHelpLineIsFarWiderThanATerminal(t *testing.T) {
	root := build.Command()
	for _, command := range append(root.Commands(), root) {
		for line := range strings.Lines(command.Long + "\n" + command.UsageString()) {
			assert.Less(t, len(line), 110, line)
		}
	}
}
