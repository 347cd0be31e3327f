package apptelemetry

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

type logLine struct {
	event              event
	time               int64
	traceID, contextID extent
}

func (r *reader) readLog() {
	l := &r.log
	*l = logLine{event: event{level: levelNormal}, time: absent}
	hasID := false
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "module":
			l.event.module = r.moduleOfEvent()
		case "id":
			l.event.id, hasID = r.eventID()
		case "time":
			l.time = r.nonNegative("time", maxMicroseconds)
		case "params":
			l.event.params = r.params()
		case "trace_id":
			l.traceID = r.reference("trace_id")
		case "context_id":
			l.contextID = r.reference("context_id")
		default:
			r.scan.Skip()
		}
	}
	r.require("module", l.event.module != nil)
	r.require("id", hasID)
	r.require("time", l.time != absent)
}

func (d *Decoder) addLog(r *reader) {
	l := &r.log
	record := d.addRecord(r, &l.event, microseconds(l.time))
	if l.traceID.len() > 0 {
		record.SetTraceID(r.traceID(record.Attributes(), l.traceID))
	}
	if l.contextID.len() > 0 {
		record.SetSpanID(r.spanID(record.Attributes(), "context_id", l.contextID))
	}
	d.batch.LogEvents++
}

func (d *Decoder) addRecord(r *reader, e *event, at pcommon.Timestamp) plog.LogRecord {
	record, described := d.recordsOf(e.module).AppendEmpty(), d.describe(e.module, e.id)
	record.SetTimestamp(at)
	record.SetObservedTimestamp(d.now())
	if isPredefined(e.id) {
		record.SetSeverityNumber(predefinedEvents[-e.id].severity)
		record.SetSeverityText(predefinedEvents[-e.id].name)
	} else {
		record.SetEventName(described.Name)
	}
	if params := r.valuesIn(e.params); len(params) > 0 {
		r.write(record.Body(), params[0])
	}
	described.DisplayTemplate = "" // a log record needs no display name, which would repeat the parameter that is its body
	r.writeEvent(record.Attributes(), &described, e, ending{})
	return record
}
