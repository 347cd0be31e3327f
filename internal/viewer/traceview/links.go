package traceview

import (
	"net/url"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// around is a page over the whole minutes that reach that far to each side of the span.
func (s *treeSpan) around(path string, reach time.Duration) link.URL {
	start := s.Span().StartTimestamp().AsTime().Truncate(time.Minute)
	within := storage.Range{From: start.Add(-reach), To: s.Span().EndTimestamp().AsTime().Truncate(time.Minute).Add(reach + time.Minute)}
	// Agents with no clock send 1970, and a range starts no earlier.
	if within.From.Unix() < 0 {
		within.From = time.Unix(0, 0)
	}
	return link.URL{Path: path}.WithRange(within)
}

const linkWindow = 30 * time.Minute

// ServiceLink is the page of the span's service, at the span's time.
func (s *treeSpan) ServiceLink() link.URL {
	return s.around("/services/"+url.PathEscape(s.Lane.Service), linkWindow)
}

// LikeIt lists the requests of that hour with the service and name of the span's request.
func (s *treeSpan) LikeIt() link.URL {
	list := s.around("/requests", linkWindow).
		With(params.FilterPrefix+definition.ColumnRequestName, params.EqualTo(storage.TextValue(s.SubTrace().Root().Name())))
	if service, named := s.Resource().Attributes().Get("service.name"); named {
		return list.With(params.FilterPrefix+definition.ColumnServiceName, params.EqualTo(storage.TextValue(service.AsString())))
	}
	return list
}

// LogsLink is the page of the logs that the span's service wrote in the minutes around it.
func (s *treeSpan) LogsLink() link.URL {
	return s.around("/logs", time.Minute).With("service", s.Lane.Service)
}

// TraceLogsLink is the page of all logs of the span's trace.
func (s *treeSpan) TraceLogsLink() link.URL {
	return s.around("/logs", 24*time.Hour).With("trace_id", s.Span().TraceID().String())
}

// linkAttributes gives each field of an attribute map a search for its value, and the way to a column. on is as the page /column takes it.
func (s *treeSpan) linkAttributes(list fieldList, attributes pcommon.Map, on string) {
	const day = 24 * time.Hour
	requests, column := s.around("/requests", day/2), s.around("/column", day/2).With("on", on)
	for i, f := range list.Fields {
		value, whole := attributes.Get(f.Name)
		if !whole {
			continue
		}
		filter, ok := params.AttributeFilter(f.Name, value)
		if !ok {
			continue
		}
		list.Fields[i].Search = requests.With(params.AttributePrefix+f.Name, filter).String()
		list.Fields[i].Column = column.With("key", f.Name).With("type", columnType(value)).String()
	}
}

func columnType(value pcommon.Value) string {
	switch value.Type() {
	case pcommon.ValueTypeInt:
		return "integer"
	case pcommon.ValueTypeDouble:
		return "double"
	case pcommon.ValueTypeBool:
		return "boolean"
	case pcommon.ValueTypeSlice:
		return "list"
	default:
		return "string"
	}
}
