// Package explain turns the Collector's errors into messages that name the cause and the cure.
package explain

import (
	"errors"
	"regexp"
	"strings"
	"syscall"

	bbolterrors "go.etcd.io/bbolt/errors"
	"go.opentelemetry.io/collector/otelcol"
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
)

// rewordings replace what the Collector says in the terms of Go.
var rewordings = []struct {
	pattern *regexp.Regexp
	words   string
}{
	{regexp.MustCompile(`time: unknown unit`), "has an unknown unit: a duration takes ms, s, m or h, so 30 days are 720h"},
	{regexp.MustCompile(`'endpoint' expected type 'string', got unconvertible type 'int'`), "'endpoint' takes host:port, not a port alone"},
	{regexp.MustCompile(`expected type '(string|configopaque\.String)', got unconvertible type '(int|uint64|float64|bool)'`), "takes text: put the value in quotes"},
	{regexp.MustCompile(`expected type 'u?int\d*', got unconvertible type 'string'`), "takes a whole number, without quotes or a unit"},
	{regexp.MustCompile(`expected type 'float\d*', got unconvertible type 'string'`), "takes a number, without quotes or a unit"},
	{regexp.MustCompile(`time: missing unit in duration`), "needs a unit: ms, s, m or h"},
	{regexp.MustCompile(`expected type 'bool', got unconvertible type '\w+'`), "takes true or false, without quotes"},
}

const portInUse = `Stop the program that holds the port, perhaps another Spanfold, or choose another with --set, such as
  --set receivers.elastic_intake.endpoint=127.0.0.1:8201
  --set receivers.app_telemetry.endpoint=127.0.0.1:8211
  --set receivers.otlp.protocols.grpc.endpoint=127.0.0.1:14317
  --set receivers.otlp.protocols.http.endpoint=127.0.0.1:14318
  --set extensions.viewer.endpoint=127.0.0.1:8281`

// Error words an error for the user. It suggests the keys of the given components for misspelt ones.
func Error(err error, factories otelcol.Factories) string {
	message := boilerplate.Replace(err.Error())
	for _, rewording := range rewordings {
		message = rewording.pattern.ReplaceAllLiteralString(message, rewording.words)
	}
	message = withoutRepeats(explainKeys(message, factories))
	if remedy := remedyFor(err, message); remedy != "" {
		return message + "\n" + remedy
	}
	return message
}

// readsDefinitions matches the start of a fault of the two components that both validate the log definitions.
var readsDefinitions = regexp.MustCompile(`^(invalid configuration: )?(exporters::sql|processors::log_definition)\S*: `)

// withoutRepeats names each fault of a definition once.
func withoutRepeats(message string) string {
	var lines []string
	seen := map[string]bool{}
	for line := range strings.SplitSeq(message, "\n") {
		fault := readsDefinitions.ReplaceAllString(line, "")
		if !seen[fault] {
			lines = append(lines, line)
		}
		seen[fault] = true
	}
	return strings.Join(lines, "\n")
}

func remedyFor(err error, message string) string {
	says := func(text string) bool { return strings.Contains(message, text) }
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return portInUse
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return "SPANFOLD_HOST, or the endpoint, must be an address of the machine that Spanfold runs on, or 0.0.0.0 for all."
	case errors.Is(err, bbolterrors.ErrTimeout): // file_storage waits a second for its file's lock
		return "Another collector has the queue on disk open. Stop it, or give this one a folder of its own with SPANFOLD_QUEUE."
	case says("too many colons in address") || says("missing port in address"):
		return "An endpoint to listen on is host:port with no scheme, such as 127.0.0.1:8200 or [::1]:8200."
	case says("unsupported scheme on URI"):
		return "Write a path that has a colon as --config file:PATH."
	case strings.HasPrefix(message, "the configuration has") && says("columns"):
		return "This looks like a log definition. It goes in ./definitions, or where SPANFOLD_DEFINITIONS says."
	case says("must have at least one pipeline") || says("configuration specified in config"):
		return "--config replaces the default. Start from a copy of config/default.yaml, or change single keys with --set."
	}
	return ""
}

// startFailureFilter drops the log entry of a component that fails to start, since
// the Collector also returns that error and main prints it.
type startFailureFilter struct {
	zapcore.Core
}

// WithoutStartFailures keeps a failed start from being reported twice.
func WithoutStartFailures(core zapcore.Core) zapcore.Core {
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
