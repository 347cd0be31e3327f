package intake

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

const (
	flagSampled     = 0x001
	flagHasIsRemote = 0x100
	flagIsRemote    = 0x200
)

var (
	keyType            = newKey("elastic.type")
	keySubtype         = newKey("elastic.subtype")
	keyAction          = newKey("elastic.action")
	keySpanKind        = newKey("elastic.otel.span_kind")
	keyCompositeSum    = newKey(attrs.ElasticCompositeSum)
	keyInvalidSum      = newKey(invalidPrefix + "composite.sum")
	keyDatabaseSystem  = newKey("db.system.name")
	keyMessagingSystem = newKey("messaging.system")
)

// These hold the subtypes that the conventions spell differently.
var (
	messagingSystems = map[string]string{"sqs": "aws_sqs", "sns": "aws.sns", "azureservicebus": "servicebus"}
	databaseSystems  = map[string]string{
		"cosmosdb": "azure.cosmosdb", "db2": "ibm.db2", "dynamodb": "aws.dynamodb", "h2": "h2database",
		"mssql": "microsoft.sql_server", "sqlserver": "microsoft.sql_server", "oracle": "oracle.db",
		"postgres": "postgresql", "pgsql": "postgresql", "sql": "other_sql", "sqlite3": "sqlite",
		"mysql2": "mysql", "trilogy": "mysql", "postgis": "postgresql", "oracleenhanced": "oracle.db", // Rails' adapters
	}
)

var spanKinds = map[string]ptrace.SpanKind{
	"INTERNAL": ptrace.SpanKindInternal, "SERVER": ptrace.SpanKindServer, "CLIENT": ptrace.SpanKindClient,
	"PRODUCER": ptrace.SpanKindProducer, "CONSUMER": ptrace.SpanKindConsumer,
}

// finishTraced does what transactions and spans have in common.
func (e *event) finishTraced() {
	e.resolveTraceID()
	e.identity.id = e.spanID(slotID, &keyOriginalID)
	e.identity.parent = e.reference(slotParentID, &keyOriginalParentID)
	e.checkDuration()
	if e.slots[slotName] = e.firstText(slotName, slotType); !e.slots[slotName].present() {
		e.slots[slotName] = e.stringOf("unnamed")
	}
	if e.declaredKind() == ptrace.SpanKindUnspecified {
		e.set(&keySpanKind, e.slots[slotSpanKind])
	}
}

func (e *event) finishTransaction() {
	e.finishTraced()
	e.deriveRequest()
	e.judgeOutcome(firstServerError)
	if e.transactionKind() == ptrace.SpanKindServer {
		e.deriveRoute()
	}
}

func (e *event) finishSpan() {
	e.finishTraced()
	e.resolveTransactionID()
	e.resolveChildIDs()
	e.adoptOrphan()
	// Without a count the sum would replace the span's own duration in a row.
	if e.slots[slotCompositeCount].present() {
		e.set(&keyCompositeSum, e.slots[slotCompositeSum])
	} else {
		e.set(&keyInvalidSum, e.slots[slotCompositeSum])
	}
	e.resolveStatusCode()
	e.judgeOutcome(firstClientError)
	e.splitDottedType()
	e.derive(&keyPeerName, e.peerName())
	e.deriveServer()
	switch string(e.slotText(slotType)) {
	case "db":
		e.derive(&keyDatabaseSystem, e.databaseSystem())
		e.derive(&keyDatabaseOperation, e.databaseOperation())
	case "messaging":
		e.derive(&keyMessagingSystem, e.renamed(e.firstText(slotSubtype), messagingSystems))
	}
	e.setCodeStack()
}

// adoptOrphan gives a span with no parent to its transaction, since it would
// otherwise pass for a request.
func (e *event) adoptOrphan() {
	switch {
	case !e.identity.parent.IsEmpty():
	case !e.identity.transaction.IsEmpty():
		e.identity.parent = e.identity.transaction
		e.mendedAt("parent_id", reasonMissing)
	case e.slots[slotParentID].present():
		e.identity.parent = e.spanID(slotParentID, &keyOriginalParentID)
	default:
		e.refuse("parent_id", reasonMissing, "is required")
	}
}

func (e *event) splitDottedType() {
	dotted := e.slots[slotType]
	kind, rest, found := bytes.Cut(e.bytes(dotted), []byte("."))
	if !found || e.slots[slotSubtype].hasText() {
		return
	}
	subtype, action, _ := bytes.Cut(rest, []byte("."))
	if len(action) > 0 && e.slots[slotAction].hasText() {
		subtype, action = rest, nil
	}
	e.slots[slotType], e.slots[slotSubtype] = dotted.slice(0, len(kind)), e.textOf(subtype)
	e.set(&keyType, e.slots[slotType])
	e.set(&keySubtype, e.firstText(slotSubtype)) // Java writes "db..query" where there is none
	if len(action) > 0 {
		e.slots[slotAction] = e.textOf(action)
		e.set(&keyAction, e.slots[slotAction])
	}
}

func (e *event) databaseSystem() value {
	system := e.firstText(slotSubtype, slotDatabaseType)
	if !system.present() {
		return e.stringOf("unknown")
	}
	return e.renamed(system, databaseSystems)
}

func (e *event) renamed(subtype value, systems map[string]string) value {
	if name, ok := systems[string(e.bytes(subtype))]; ok {
		return e.stringOf(name)
	}
	return subtype
}

func (e *event) declaredKind() ptrace.SpanKind {
	if !e.slots[slotSpanKind].hasText() {
		return ptrace.SpanKindUnspecified
	}
	return spanKinds[strings.ToUpper(string(e.slotText(slotSpanKind)))]
}

func (e *event) transactionKind() ptrace.SpanKind {
	switch kind := string(e.slotText(slotType)); {
	case kind == "messaging" || e.slots[slotQueue].present():
		return ptrace.SpanKindConsumer
	case kind == "request" || e.firstText(slotMethod, slotURL, slotURLPath).present():
		return ptrace.SpanKindServer
	}
	return ptrace.SpanKindInternal
}

func (e *event) spanKind() ptrace.SpanKind {
	switch kind := string(e.slotText(slotType)); {
	case kind == "messaging" || e.slots[slotQueue].present():
		switch string(e.slotText(slotAction)) {
		case "receive", "receivedeferred", "poll", "process", "consume":
			return ptrace.SpanKindConsumer
		case "delete", "delete_batch": // settling a message neither makes nor takes one
			return ptrace.SpanKindClient
		}
		return ptrace.SpanKindProducer
	case kind == "db" || kind == "external" || kind == "ext" || kind == "cache" || kind == "storage",
		e.firstText(slotDestination, slotTargetType, slotTargetResource, slotDatabaseType, slotMethod, slotURL).present():
		return ptrace.SpanKindClient
	}
	return ptrace.SpanKindInternal
}

// A request that is served fails from HTTP status 500 on, and a call from 400 on.
const (
	firstServerError = 500
	firstClientError = 400
)

// judgeOutcome goes by the HTTP status or the result for agents too old to send an outcome.
func (e *event) judgeOutcome(firstErrorStatus int64) {
	e.firstErrorStatus = firstErrorStatus
	if e.slots[slotOutcome].present() {
		e.failed = string(e.slotText(slotOutcome)) == "failure"
	} else {
		e.failed = e.slots[slotStatusCode].int() >= firstErrorStatus || string(e.slotText(slotResult)) == "HTTP 5xx"
	}
}

func (d *Decoder) emitTransaction(e *event, g *group) {
	span := d.emitTraced(e, g, e.transactionKind())
	if !e.identity.parent.IsEmpty() {
		span.SetFlags(span.Flags() | flagIsRemote)
	}
	d.transactions = append(d.transactions, transactionStart{transactionKey{e.identity.trace, e.identity.id}, span.StartTimestamp()})
}

func (d *Decoder) emitSpan(e *event, g *group) {
	span := d.emitTraced(e, g, e.spanKind())
	if e.slots[slotTimestamp].present() || !e.slots[slotStart].present() {
		return
	}
	transaction := transactionKey{e.identity.trace, e.identity.transaction}
	if transaction.id.IsEmpty() {
		transaction.id = e.identity.parent
	}
	r := relativeSpan{span, transaction, e.slots[slotStart].float(), e.slots[slotDuration].float()}
	r.countFrom(span.EndTimestamp()) // the arrival, unless the transaction turns up
	d.relative = append(d.relative, r)
}

func (d *Decoder) emitTraced(e *event, g *group, kind ptrace.SpanKind) ptrace.Span {
	span := d.memory.slab.AppendSpan(d.spansOf(g))
	d.batch.TraceEvents++
	span.SetTraceID(e.identity.trace)
	span.SetSpanID(e.identity.id)
	span.SetParentSpanID(e.identity.parent)
	span.SetName(e.str(e.slots[slotName].at))
	if declared := e.declaredKind(); declared != ptrace.SpanKindUnspecified {
		kind = declared
	}
	span.SetKind(kind)
	if e.failed {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	flags := uint32(flagHasIsRemote | flagSampled)
	if sampled := e.slots[slotSampled]; sampled == boolOf(false) {
		flags &^= flagSampled
	}
	span.SetFlags(flags)

	t, duration := d.timeOf(e), e.slots[slotDuration].float()
	if e.slots[slotTimestamp].present() {
		span.SetStartTimestamp(t)
		span.SetEndTimestamp(shift(t, duration))
	} else {
		span.SetStartTimestamp(shift(t, -duration))
		span.SetEndTimestamp(t)
	}
	if rate := e.slots[slotSampleRate].float(); rate > 0 {
		if rate != d.sampleRate {
			d.sampleRate, d.traceState = rate, samplingState(rate)
		}
		span.TraceState().FromRaw(d.traceState)
	}
	d.writeEventAttributes(span.Attributes(), e)
	span.SetDroppedAttributesCount(e.dropped)
	e.writeLinks(span.Links())
	return span
}

// samplingState gives a rate above 0 as OpenTelemetry's rejection threshold:
// how many of 2^56 traces are dropped, in hex without trailing zeros.
func samplingState(rate float64) string {
	const all = 1 << 56
	kept := max(uint64(math.Round(rate*all)), 1)
	if kept == all {
		return "ot=th:0"
	}
	return "ot=th:" + strings.TrimRight(fmt.Sprintf("%014x", all-kept), "0")
}
