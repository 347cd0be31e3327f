package elastic

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

var (
	keyExceptionMessage = staging.NewKey("exception.message")
	// keyErrorID says that a log record reports the error whose elastic.id has the same value.
	keyErrorID = staging.NewKey("error.id")
	// keyElasticErrorID is the same id under the name that the rule for unconventional fields gives it.
	keyElasticErrorID = staging.NewKey("elastic.error.id")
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
	trace, parent := e.Slots[slotTraceID].Present(), e.Slots[slotParentID].Present()
	if anyID := trace || parent || e.Slots[slotTransactionID].Present(); anyID && !trace {
		e.ViolationAt("trace_id", linerule.Missing, "is required with parent_id or transaction_id")
	} else if anyID && !parent {
		e.ViolationAt("parent_id", linerule.Missing, "is required with trace_id or transaction_id")
	}
	e.resolveRecordIDs(&keyOriginalParentID)
	e.deriveRequest()
	e.setExceptionStack()
	e.setCodeStack()
	if !e.FirstText(slotExceptionType, slotExceptionMessage).Present() {
		e.Derive(&keyExceptionMessage, e.Slots[slotMessage])
	}
	if body := e.FirstText(slotMessage, slotExceptionMessage, slotExceptionType); body.Present() {
		e.Slots[slotMessage] = body
	}
}

func (e *event) finishLog() {
	e.resolveRecordIDs(&keyOriginalSpanID)
	e.Set(&keyElasticErrorID, e.Slots[slotErrorID])
}

func (e *event) resolveRecordIDs(originalSpan *staging.Key) {
	if e.Slots[slotTraceID].HasText() {
		e.resolveTraceID()
	}
	e.resolveTransactionID()
	e.identity.parent = e.reference(slotParentID, originalSpan)
	if e.identity.parent.IsEmpty() {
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
	level := e.Str(e.Slots[slotLevel].At)
	record.SetSeverityText(level)
	record.SetSeverityNumber(severities[strings.ToLower(level)])
	e.Write(record.Body(), e.Slots[slotMessage])
	d.writeEventAttributes(record.Attributes(), e)
	record.SetDroppedAttributesCount(e.Dropped)
	return record
}
