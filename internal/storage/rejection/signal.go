package rejection

import (
	"fmt"

	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

// Signal handles the records of one type of pdata: spans, log records or data points.
type Signal[T any] struct {
	name  storage.Signal
	empty func() T
	count func(T) int
	// appendCopy adds a copy of all in from to the other.
	appendCopy func(from, to T)
	// removeIf calls remove once for each record, in order, and also removes the containers that end up empty.
	removeIf func(data T, remove func() bool)
	// describe returns the service, name and trace of the first record.
	describe  func(T) storage.RejectedRecord
	marshal   func(T) ([]byte, error)
	retryOnly func(error, T) error
	// probe returns an ordinary record that no sender has.
	probe func() T
}

// halves returns copies of the two halves of data, or data itself if it is one record.
func (s Signal[T]) halves(data T) []T {
	count := s.count(data)
	if count < 2 {
		return []T{data}
	}
	return []T{s.slice(data, 0, count/2), s.slice(data, count/2, count)}
}

func (s Signal[T]) slice(data T, from, to int) T {
	part := s.join([]T{data})
	index := -1
	s.removeIf(part, func() bool {
		index++
		return index < from || index >= to
	})
	return part
}

func (s Signal[T]) join(parts []T) T {
	whole := s.empty()
	for _, part := range parts {
		s.appendCopy(part, whole)
	}
	return whole
}

// record returns what is kept of data that has one record.
func (s Signal[T]) record(data T, cause error) (storage.RejectedRecord, error) {
	data = s.slice(data, 0, 1) // without empty containers, which may come before the record
	otlp, err := s.marshal(data)
	if err != nil {
		return storage.RejectedRecord{}, fmt.Errorf("encoding a rejected record: %w", err)
	}
	record := s.describe(data)
	record.Signal = s.name
	record.Cause = cause.Error()
	record.OTLP = otlp
	return record, nil
}

func serviceName(resource pcommon.Resource) string {
	name, ok := resource.Attributes().Get("service.name")
	if !ok {
		return ""
	}
	return name.AsString()
}

// Traces handles spans.
var Traces = Signal[ptrace.Traces]{
	name:      storage.Traces,
	empty:     ptrace.NewTraces,
	count:     ptrace.Traces.SpanCount,
	marshal:   new(ptrace.ProtoMarshaler).MarshalTraces,
	retryOnly: consumererror.NewTraces,
	probe:     probeSpan,
	appendCopy: func(from, to ptrace.Traces) {
		for _, rs := range from.ResourceSpans().All() {
			rs.CopyTo(to.ResourceSpans().AppendEmpty())
		}
	},
	removeIf: func(traces ptrace.Traces, remove func() bool) {
		traces.ResourceSpans().RemoveIf(func(rs ptrace.ResourceSpans) bool {
			rs.ScopeSpans().RemoveIf(func(ss ptrace.ScopeSpans) bool {
				ss.Spans().RemoveIf(func(ptrace.Span) bool { return remove() })
				return ss.Spans().Len() == 0
			})
			return rs.ScopeSpans().Len() == 0
		})
	},
	describe: func(traces ptrace.Traces) storage.RejectedRecord {
		rs := traces.ResourceSpans().At(0)
		span := rs.ScopeSpans().At(0).Spans().At(0)
		return storage.RejectedRecord{Service: serviceName(rs.Resource()), Name: span.Name(), TraceID: span.TraceID().String()}
	},
}

// Logs handles log records.
var Logs = Signal[plog.Logs]{
	name:      storage.Logs,
	empty:     plog.NewLogs,
	count:     plog.Logs.LogRecordCount,
	marshal:   new(plog.ProtoMarshaler).MarshalLogs,
	retryOnly: consumererror.NewLogs,
	probe:     probeLog,
	appendCopy: func(from, to plog.Logs) {
		for _, rl := range from.ResourceLogs().All() {
			rl.CopyTo(to.ResourceLogs().AppendEmpty())
		}
	},
	removeIf: func(logs plog.Logs, remove func() bool) {
		logs.ResourceLogs().RemoveIf(func(rl plog.ResourceLogs) bool {
			rl.ScopeLogs().RemoveIf(func(sl plog.ScopeLogs) bool {
				sl.LogRecords().RemoveIf(func(plog.LogRecord) bool { return remove() })
				return sl.LogRecords().Len() == 0
			})
			return rl.ScopeLogs().Len() == 0
		})
	},
	describe: func(logs plog.Logs) storage.RejectedRecord {
		rl := logs.ResourceLogs().At(0)
		log := rl.ScopeLogs().At(0).LogRecords().At(0)
		return storage.RejectedRecord{Service: serviceName(rl.Resource()), Name: log.EventName(), TraceID: log.TraceID().String()}
	},
}

// Metrics handles data points.
var Metrics = Signal[pmetric.Metrics]{
	name:      storage.Metrics,
	empty:     pmetric.NewMetrics,
	count:     pmetric.Metrics.DataPointCount,
	marshal:   new(pmetric.ProtoMarshaler).MarshalMetrics,
	retryOnly: consumererror.NewMetrics,
	probe:     probePoint,
	appendCopy: func(from, to pmetric.Metrics) {
		for _, rm := range from.ResourceMetrics().All() {
			rm.CopyTo(to.ResourceMetrics().AppendEmpty())
		}
	},
	removeIf: func(metrics pmetric.Metrics, remove func() bool) {
		metrics.ResourceMetrics().RemoveIf(func(rm pmetric.ResourceMetrics) bool {
			rm.ScopeMetrics().RemoveIf(func(sm pmetric.ScopeMetrics) bool {
				sm.Metrics().RemoveIf(func(metric pmetric.Metric) bool { return removePoints(metric, remove) == 0 })
				return sm.Metrics().Len() == 0
			})
			return rm.ScopeMetrics().Len() == 0
		})
	},
	describe: func(metrics pmetric.Metrics) storage.RejectedRecord {
		rm := metrics.ResourceMetrics().At(0)
		return storage.RejectedRecord{Service: serviceName(rm.Resource()), Name: rm.ScopeMetrics().At(0).Metrics().At(0).Name()}
	},
}

// removePoints returns the number of points that are left.
func removePoints(metric pmetric.Metric, remove func() bool) int {
	switch metric.Type() {
	case pmetric.MetricTypeGauge:
		return removeFrom(metric.Gauge().DataPoints(), remove)
	case pmetric.MetricTypeSum:
		return removeFrom(metric.Sum().DataPoints(), remove)
	case pmetric.MetricTypeHistogram:
		return removeFrom(metric.Histogram().DataPoints(), remove)
	case pmetric.MetricTypeExponentialHistogram:
		return removeFrom(metric.ExponentialHistogram().DataPoints(), remove)
	case pmetric.MetricTypeSummary:
		return removeFrom(metric.Summary().DataPoints(), remove)
	default:
		return 0
	}
}

type pointSlice[P any] interface {
	RemoveIf(func(P) bool)
	Len() int
}

func removeFrom[P any](points pointSlice[P], remove func() bool) int {
	points.RemoveIf(func(P) bool { return remove() })
	return points.Len()
}

// JSON returns a kept record as OTLP/JSON.
func JSON(record storage.RejectedRecord) ([]byte, error) {
	var text []byte
	err := Decode(record, Handlers{
		Traces: func(traces ptrace.Traces) (err error) {
			text, err = new(ptrace.JSONMarshaler).MarshalTraces(traces)
			return err
		},
		Logs: func(logs plog.Logs) (err error) {
			text, err = new(plog.JSONMarshaler).MarshalLogs(logs)
			return err
		},
		Metrics: func(metrics pmetric.Metrics) (err error) {
			text, err = new(pmetric.JSONMarshaler).MarshalMetrics(metrics)
			return err
		},
	})
	return text, err
}

// Handlers take a decoded record.
type Handlers struct {
	Traces  func(ptrace.Traces) error
	Logs    func(plog.Logs) error
	Metrics func(pmetric.Metrics) error
}

// Decode gives a kept record to the handler of its signal.
func Decode(record storage.RejectedRecord, to Handlers) error {
	switch record.Signal {
	case storage.Traces:
		return decode(record.OTLP, new(ptrace.ProtoUnmarshaler).UnmarshalTraces, to.Traces)
	case storage.Logs:
		return decode(record.OTLP, new(plog.ProtoUnmarshaler).UnmarshalLogs, to.Logs)
	case storage.Metrics:
		return decode(record.OTLP, new(pmetric.ProtoUnmarshaler).UnmarshalMetrics, to.Metrics)
	default:
		return fmt.Errorf("%w: its signal %q is unknown", storage.ErrRejected, record.Signal)
	}
}

func decode[T any](otlp []byte, unmarshal func([]byte) (T, error), handle func(T) error) error {
	data, err := unmarshal(otlp)
	if err != nil {
		return fmt.Errorf("%w: decoding its OTLP: %w", storage.ErrRejected, err)
	}
	return handle(data)
}
