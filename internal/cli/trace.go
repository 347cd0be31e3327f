package cli

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/tracejson"
)

const traceUsage = `Prints a stored trace: as a tree with own times, the critical path and findings, as that
tree in JSON, or as the stored spans in OTLP JSON. ID is the trace_id of a row, in hex,
or a traceparent header.

Give it the collector's working folder, variables, --config and --set: it looks in the database
of each sql exporter there, and changes nothing. The collector may keep running.`

// traceErrorBudget bounds the error logs that are read for a trace. Its spans are all read.
var traceErrorBudget = storage.Budget{Records: 10_000, Bytes: 256 << 20}

type storedTrace struct {
	spans      ptrace.Traces
	errorLogs  plog.Logs
	moreErrors bool
}

func (t storedTrace) tree() *cta.Trace { return cta.Build(t.spans, cta.WithLogs(t.errorLogs))[0] }

var traceFormats = map[string]func(io.Writer, storedTrace) error{
	"tree": func(out io.Writer, t storedTrace) error { return printTree(out, t.tree()) },
	"json": func(out io.Writer, t storedTrace) error { return tracejson.Write(out, t.tree()) },
	"otlp": func(out io.Writer, t storedTrace) error { return printOTLP(out, t.spans) },
}

func newTraceCommand(build Build) *cobra.Command {
	flags := configFlags{build: build}
	var format string
	command := &cobra.Command{
		Use:   "trace ID",
		Short: "Prints a stored trace as a tree, as JSON or as OTLP JSON",
		Long:  traceUsage,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("trace takes one trace id, as in: spanfold trace 0af7651916cd43dd8448eb211c80319c")
			}
			printTrace := traceFormats[strings.ToLower(format)]
			if printTrace == nil {
				return fmt.Errorf("--format is tree, json or otlp, not %q", format)
			}
			id, err := parseTraceID(args[0])
			if err != nil {
				return err
			}
			trace, err := findTrace(cmd.Context(), flags, id)
			if err != nil {
				return err
			}
			if trace.moreErrors {
				cmd.PrintErrf("spanfold: only the trace's first %d errors were read\n", trace.errorLogs.LogRecordCount())
			}
			return printTrace(cmd.OutOrStdout(), trace)
		},
	}
	flags.addTo(command)
	command.Flags().StringVar(&format, "format", "tree", "tree, json or otlp")
	return command
}

// traceparent is the W3C header, with or without its name: version, trace id, span id and flags.
var traceparent = regexp.MustCompile(`(?i)^(?:[\w-]*traceparent\s*[:=]\s*)?[0-9a-f]{2}-([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}(?:-.*)?$`)

// parseTraceID takes an id or a traceparent. It pads a short id, as the receivers do.
func parseTraceID(text string) (pcommon.TraceID, error) {
	digits := strings.TrimSpace(text)
	if match := traceparent.FindStringSubmatch(digits); match != nil {
		digits = match[1]
	}
	if len(digits) > hex.EncodedLen(len(pcommon.TraceID{})) || strings.Trim(digits, "0123456789abcdefABCDEF") != "" || strings.Trim(digits, "0") == "" {
		return pcommon.TraceID{}, fmt.Errorf("%.80q is not a trace id, which is up to 32 hex digits and not zero, nor a traceparent", text)
	}
	id, _ := ids.Trace([]byte(digits))
	return id, nil
}

// findTrace reads the trace from the first database that has it.
func findTrace(ctx context.Context, flags configFlags, id pcommon.TraceID) (storedTrace, error) {
	exporters, err := sqlExporters(ctx, flags)
	if err != nil {
		return storedTrace{}, err
	}
	if len(exporters) == 0 {
		return storedTrace{}, errors.New("nowhere to look: " + noSQLExporter)
	}
	var failures []error
	for _, exporter := range exporters {
		trace, err := readTrace(ctx, string(exporter.Database), id)
		if err == nil {
			return trace, nil
		}
		failures = append(failures, err)
	}
	return storedTrace{}, errors.Join(failures...)
}

func readTrace(ctx context.Context, database string, id pcommon.TraceID) (storedTrace, error) {
	reader, err := backend.OpenClient(database)
	if err != nil {
		return storedTrace{}, err
	}
	found, err := reader.Trace(ctx, storage.TraceQuery{ID: id, Spans: storage.Unlimited, Errors: traceErrorBudget})
	trace := storedTrace{spans: found.Spans, errorLogs: found.Errors.Records, moreErrors: found.Errors.More}
	err = errors.Join(err, reader.Close())
	switch {
	case errors.Is(err, storage.ErrEmpty):
		err = fmt.Errorf("%w; run this in the collector's working folder, or set SPANFOLD_DATABASE", err)
	case err == nil && trace.spans.SpanCount() == 0:
		err = fmt.Errorf("there is no trace %s in %s; it has not arrived, or is past the retention", id, backend.Describe(database))
	}
	return trace, err
}

func printOTLP(out io.Writer, spans ptrace.Traces) error {
	text, err := new(ptrace.JSONMarshaler).MarshalTraces(spans)
	if err == nil {
		_, err = out.Write(append(text, '\n'))
	}
	return err
}
