package intake

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

var (
	keyExceptionMessage = newKey("exception.message")
	// keyErrorID says that a log record reports the error whose elastic.id has the same value.
	keyErrorID = newKey("error.id")
	// keyElasticErrorID is the same id under the name that the rule for unconventional fields gives it.
	keyElasticErrorID = newKey("elastic.error.id")
)

var severities = map[string]plog.SeverityNumber{
	"trace": plog.SeverityNumberTrace, "finest": plog.SeverityNumberTrace, "verbose": plog.SeverityNumberTrace,
	"debug": plog.SeverityNumberDebug, "finer": plog.SeverityNumberDebug, "fine": plog.SeverityNumberDebug2,
	"config": plog.SeverityNumberDebug3,
	"info":   plog.SeverityNumberInfo, "information": plog.SeverityNumberInfo, "notice": plog.SeverityNumberInfo2,
	"warn": plog.SeverityNumberWarn, "warning": plog.SeverityNumberWarn,
	"error": plog.SeverityNumberError, "err": plog.SeverityNumberError, "severe": plog.SeverityNumberError,
	"fatal": plog.SeverityNumberFatal, "critical": plog.SeverityNumberFatal, "crit": plog.SeverityNumberFatal,
	"panic": plog.SeverityNumberFatal, "alert": plog.SeverityNumberFatal2, "emergency": plog.SeverityNumberFatal3,
}

func (e *event) finishError() {
	trace, parent := e.slots[slotTraceID].present(), e.slots[slotParentID].present()
	if anyID := trace || parent || e.slots[slotTransactionID].present(); anyID && !trace {
		e.violationAt("trace_id", reasonMissing, "is required with parent_id or transaction_id")
	} else if anyID && !parent {
		e.violationAt("parent_id", reasonMissing, "is required with trace_id or transaction_id")
	}
	e.resolveRecordIDs(&keyOriginalParentID)
	e.deriveRequest()
	e.setExceptionStack()
	e.setCodeStack()
	if !e.firstText(slotExceptionType, slotExceptionMessage).present() {
		e.derive(&keyExceptionMessage, e.slots[slotMessage])
	}
	if body := e.firstText(slotMessage, slotExceptionMessage, slotExceptionType); body.present() {
		e.slots[slotMessage] = body
	}
}

func (e *event) finishLog() {
	e.resolveRecordIDs(&keyOriginalSpanID)
	e.set(&keyElasticErrorID, e.slots[slotErrorID])
}

func (e *event) resolveRecordIDs(originalSpan *key) {
	if e.slots[slotTraceID].hasText() {
		e.resolveTraceID()
	}
	e.resolveTransactionID()
	if e.identity.parent = e.reference(slotParentID, originalSpan); e.identity.parent.IsEmpty() {
		e.identity.parent = e.identity.transaction
	}
}

func (d *Decoder) emitError(e *event, g *group) {
	d.rememberError(e)
	record := d.emitRecord(e, g)
	record.SetEventName(attrs.ExceptionEvent)
	if record.SeverityNumber() == plog.SeverityNumberUnspecified {
		record.SetSeverityNumber(plog.SeverityNumberError)
	}
	if record.SeverityText() == "" {
		record.SetSeverityText("error")
	}
}

func (d *Decoder) emitLog(e *event, g *group) { d.emitRecord(e, g) }

func (d *Decoder) emitRecord(e *event, g *group) plog.LogRecord {
	record := d.recordsOf(g).AppendEmpty()
	d.batch.LogEvents++
	record.SetTimestamp(d.timeOf(e))
	record.SetObservedTimestamp(d.now())
	record.SetTraceID(e.identity.trace)
	record.SetSpanID(e.identity.parent)
	level := e.str(e.slots[slotLevel].at)
	record.SetSeverityText(level)
	record.SetSeverityNumber(severities[strings.ToLower(level)])
	e.write(record.Body(), e.slots[slotMessage])
	d.writeEventAttributes(record.Attributes(), e)
	record.SetDroppedAttributesCount(e.dropped)
	return record
}
