package main

import (
	"errors"
	"strings"
	"syscall"

	"go.uber.org/zap/zapcore"
)

// boilerplate is what the Collector wraps around a cause without adding to it.
var boilerplate = strings.NewReplacer(
	"failed to get config: ", "",
	"cannot resolve the configuration: ", "",
	"cannot retrieve the configuration: ", "",
	"cannot unmarshal the configuration: ", "",
	"decoding failed due to the following error(s):\n\n", "",
	"retrieved value (type=string) cannot be used as a Conf: assuming string type since contents are not valid YAML", "the configuration is not valid YAML",
	"failed to build pipelines: ", "",
	"cannot start pipelines: ", "",
	"failed to start extensions: ", "",
	"time: unknown unit", "has an unknown unit: a duration takes ms, s, m or h, so 30 days are 720h",
)

// plainMessage words the error that ends the process.
func plainMessage(err error) string {
	message := explainKeys(boilerplate.Replace(err.Error()))
	if errors.Is(err, syscall.EADDRINUSE) {
		message += "\nStop the program that holds the port, or choose another with --set, such as" +
			"\n  --set receivers.elastic_intake.endpoint=127.0.0.1:8201" +
			"\n  --set receivers.app_telemetry.endpoint=127.0.0.1:8211" +
			"\n  --set receivers.otlp.protocols.grpc.endpoint=127.0.0.1:14317" +
			"\n  --set receivers.otlp.protocols.http.endpoint=127.0.0.1:14318" +
			"\n  --set extensions.viewer.endpoint=127.0.0.1:8281"
	}
	if strings.Contains(message, "must have at least one pipeline") || strings.Contains(message, "configuration specified in config") {
		message += "\n--config replaces the default. Start from a copy of config/default.yaml, or change single keys with --set."
	}
	return message
}

// startFailureFilter drops the log entry of a component that fails to start, since
// the Collector also returns that error and main prints it.
type startFailureFilter struct {
	zapcore.Core
}

func withoutStartFailures(core zapcore.Core) zapcore.Core {
	return startFailureFilter{core}
}

func (f startFailureFilter) With(fields []zapcore.Field) zapcore.Core {
	return startFailureFilter{f.Core.With(fields)}
}

func (f startFailureFilter) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if entry.Message == "Failed to start component" || entry.Message == "Failed to start extension" {
		return checked
	}
	return f.Core.Check(entry, checked)
}
