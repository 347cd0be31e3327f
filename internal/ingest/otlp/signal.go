package otlp

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog/plogotlp"
	"go.opentelemetry.io/collector/pdata/pmetric/pmetricotlp"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
)

// signal is what differs between traces, logs and metrics.
type signal struct {
	kind               otlpguard.Signal
	httpPath, grpcPath string
	decode             func(message []byte, format otlpguard.Format, environment string) (ingest.Batch, error)
	// respond returns the response to a request of which so many items had no pipeline.
	respond func(unrouted int) response
}

var signals = [...]signal{
	otlpguard.Traces: {
		kind: otlpguard.Traces, decode: decodeTraces, respond: respondToTraces,
		httpPath: "/v1/traces", grpcPath: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
	},
	otlpguard.Logs: {
		kind: otlpguard.Logs, decode: decodeLogs, respond: respondToLogs,
		httpPath: "/v1/logs", grpcPath: "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
	},
	otlpguard.Metrics: {
		kind: otlpguard.Metrics, decode: decodeMetrics, respond: respondToMetrics,
		httpPath: "/v1/metrics", grpcPath: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
	},
}

const unroutedMessage = "this receiver is in no pipeline for the signal"

type request interface {
	UnmarshalProto([]byte) error
	UnmarshalJSON([]byte) error
}

type response interface {
	MarshalProto() ([]byte, error)
	MarshalJSON() ([]byte, error)
}

func decode(into request, message []byte, format otlpguard.Format) error {
	if format == otlpguard.JSON {
		return into.UnmarshalJSON(message)
	}
	return into.UnmarshalProto(message)
}

func encode(r response, format otlpguard.Format) ([]byte, error) {
	if format == otlpguard.JSON {
		return r.MarshalJSON()
	}
	return r.MarshalProto()
}

func decodeTraces(message []byte, format otlpguard.Format, environment string) (ingest.Batch, error) {
	r := ptraceotlp.NewExportRequest()
	if err := decode(r, message, format); err != nil {
		return ingest.Batch{}, err
	}
	for _, spans := range r.Traces().ResourceSpans().All() {
		setDefaultEnvironment(spans.Resource(), environment)
	}
	return ingest.Batch{Traces: r.Traces(), TraceEvents: r.Traces().SpanCount()}, nil
}

func decodeLogs(message []byte, format otlpguard.Format, environment string) (ingest.Batch, error) {
	r := plogotlp.NewExportRequest()
	if err := decode(r, message, format); err != nil {
		return ingest.Batch{}, err
	}
	for _, logs := range r.Logs().ResourceLogs().All() {
		setDefaultEnvironment(logs.Resource(), environment)
	}
	return ingest.Batch{Logs: r.Logs(), LogEvents: r.Logs().LogRecordCount()}, nil
}

func decodeMetrics(message []byte, format otlpguard.Format, environment string) (ingest.Batch, error) {
	r := pmetricotlp.NewExportRequest()
	if err := decode(r, message, format); err != nil {
		return ingest.Batch{}, err
	}
	for _, metrics := range r.Metrics().ResourceMetrics().All() {
		setDefaultEnvironment(metrics.Resource(), environment)
	}
	return ingest.Batch{Metrics: r.Metrics(), MetricEvents: r.Metrics().DataPointCount()}, nil
}

func setDefaultEnvironment(resource pcommon.Resource, environment string) {
	const current, older = "deployment.environment.name", "deployment.environment"
	if environment == "" {
		return
	}
	for _, name := range []string{current, older} {
		if value, ok := resource.Attributes().Get(name); ok && value.AsString() != "" {
			return
		}
	}
	resource.Attributes().PutStr(current, environment)
}

func respondToTraces(unrouted int) response {
	r := ptraceotlp.NewExportResponse()
	if unrouted > 0 {
		r.PartialSuccess().SetRejectedSpans(int64(unrouted))
		r.PartialSuccess().SetErrorMessage(unroutedMessage)
	}
	return r
}

func respondToLogs(unrouted int) response {
	r := plogotlp.NewExportResponse()
	if unrouted > 0 {
		r.PartialSuccess().SetRejectedLogRecords(int64(unrouted))
		r.PartialSuccess().SetErrorMessage(unroutedMessage)
	}
	return r
}

func respondToMetrics(unrouted int) response {
	r := pmetricotlp.NewExportResponse()
	if unrouted > 0 {
		r.PartialSuccess().SetRejectedDataPoints(int64(unrouted))
		r.PartialSuccess().SetErrorMessage(unroutedMessage)
	}
	return r
}
