package elastic

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

const (
	flagSampled     = 0x001
	flagHasIsRemote = 0x100
	flagIsRemote    = 0x200
)

var (
	keyType            = staging.NewKey("elastic.type")
	keySubtype         = staging.NewKey("elastic.subtype")
	keyAction          = staging.NewKey("elastic.action")
	keySpanKind        = staging.NewKey("elastic.otel.span_kind")
	keyCompositeSum    = staging.NewKey(attrs.ElasticCompositeSum)
	keyInvalidSum      = staging.NewKey(field.InvalidPrefix + "composite.sum")
	keyDatabaseSystem  = staging.NewKey("db.system.name")
	keyMessagingSystem = staging.NewKey("messaging.system")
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
	e.Slots[slotName] = e.FirstText(slotName, slotType)
	if !e.Slots[slotName].Present() {
		e.Slots[slotName] = e.StringOf("unnamed")
	}
	if e.declaredKind() == ptrace.SpanKindUnspecified {
		e.Set(&keySpanKind, e.Slots[slotSpanKind])
	}
}

func (e *event) finishTransaction() {
	e.finishTraced()
	e.deriveRequest()
	e.resolveOutcome(firstServerError)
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
	if e.Slots[slotCompositeCount].Present() {
		e.Set(&keyCompositeSum, e.Slots[slotCompositeSum])
	} else {
		e.Set(&keyInvalidSum, e.Slots[slotCompositeSum])
	}
	e.resolveStatusCode()
	e.resolveOutcome(firstClientError)
	e.splitDottedType()
	e.Derive(&keyPeerName, e.peerName())
	e.deriveServer()
	switch string(e.SlotText(slotType)) {
	case "db":
		e.Derive(&keyDatabaseSystem, e.databaseSystem())
		e.Derive(&keyDatabaseOperation, e.databaseOperation())
	case "messaging":
		e.Derive(&keyMessagingSystem, e.renamed(e.FirstText(slotSubtype), model.MessagingSystems))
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
		e.RepairedAt("parent_id", linerule.Missing)
	case e.Slots[slotParentID].Present():
		e.identity.parent = e.spanID(slotParentID, &keyOriginalParentID)
	default:
		e.Refuse("parent_id", linerule.Missing, "is required")
	}
}

func (e *event) splitDottedType() {
	dotted := e.Slots[slotType]
	kind, rest, found := bytes.Cut(e.Bytes(dotted), []byte("."))
	if !found || e.Slots[slotSubtype].HasText() {
		return
	}
	subtype, action, _ := bytes.Cut(rest, []byte("."))
	if len(action) > 0 && e.Slots[slotAction].HasText() {
		subtype, action = rest, nil
	}
	e.Slots[slotType], e.Slots[slotSubtype] = dotted.Slice(0, len(kind)), e.TextOf(subtype)
	e.Set(&keyType, e.Slots[slotType])
	e.Set(&keySubtype, e.FirstText(slotSubtype)) // Java writes "db..query" where there is none
	if len(action) > 0 {
		e.Slots[slotAction] = e.TextOf(action)
		e.Set(&keyAction, e.Slots[slotAction])
	}
}

func (e *event) databaseSystem() staging.Value {
	system := e.FirstText(slotSubtype, slotDatabaseType)
	if !system.Present() {
		return e.StringOf("unknown")
	}
	return e.renamed(system, model.DatabaseSystems)
}

func (e *event) renamed(subtype staging.Value, systems map[string]string) staging.Value {
	if name, ok := systems[string(e.Bytes(subtype))]; ok {
		return e.StringOf(name)
	}
	return subtype
}

func (e *event) declaredKind() ptrace.SpanKind {
	if !e.Slots[slotSpanKind].HasText() {
		return ptrace.SpanKindUnspecified
	}
	return spanKinds[strings.ToUpper(string(e.SlotText(slotSpanKind)))]
}

func (e *event) transactionKind() ptrace.SpanKind {
	switch kind := string(e.SlotText(slotType)); {
	case kind == "messaging" || e.Slots[slotQueue].Present():
		return ptrace.SpanKindConsumer
	case kind == "request" || e.FirstText(slotMethod, slotURL, slotURLPath).Present():
		return ptrace.SpanKindServer
	}
	return ptrace.SpanKindInternal
}

func (e *event) spanKind() ptrace.SpanKind {
	switch kind := string(e.SlotText(slotType)); {
	case kind == "messaging" || e.Slots[slotQueue].Present():
		switch string(e.SlotText(slotAction)) {
		case "receive", "receivedeferred", "poll", "process", "consume":
			return ptrace.SpanKindConsumer
		case "delete", "delete_batch": // settling a message neither makes nor takes one
			return ptrace.SpanKindClient
		}
		return ptrace.SpanKindProducer
	case kind == "db" || kind == "external" || kind == "ext" || kind == "cache" || kind == "storage",
		e.FirstText(slotDestination, slotTargetType, slotTargetResource, slotDatabaseType, slotMethod, slotURL).Present():
		return ptrace.SpanKindClient
	}
	return ptrace.SpanKindInternal
}

// A request that is served fails from HTTP status 500 on, and a call from 400 on.
const (
	firstServerError = 500
	firstClientError = 400
)

// resolveOutcome goes by the HTTP status or the result for agents too old to send an outcome.
func (e *event) resolveOutcome(firstErrorStatus int64) {
	e.firstErrorStatus = firstErrorStatus
	if e.Slots[slotOutcome].Present() {
		e.failed = string(e.SlotText(slotOutcome)) == "failure"
	} else {
		e.failed = e.Slots[slotStatusCode].Int() >= firstErrorStatus || string(e.SlotText(slotResult)) == "HTTP 5xx"
	}
}

func (d *Decoder) emitTransaction(e *event, g *group) {
	span := d.emitTraced(e, g, e.transactionKind())
	if !e.identity.parent.IsEmpty() {
		span.SetFlags(span.Flags() | flagIsRemote)
	}
	d.transactions = append(d.transactions, transactionStart{
		transactionKey: transactionKey{trace: e.identity.trace, id: e.identity.id}, start: span.StartTimestamp(),
	})
}

func (d *Decoder) emitSpan(e *event, g *group) {
	span := d.emitTraced(e, g, e.spanKind())
	if e.Slots[slotTimestamp].Present() || !e.Slots[slotStart].Present() {
		return
	}
	transaction := transactionKey{trace: e.identity.trace, id: e.identity.transaction}
	if transaction.id.IsEmpty() {
		transaction.id = e.identity.parent
	}
	r := relativeSpan{span: span, transaction: transaction, start: e.Slots[slotStart].Float(), duration: e.Slots[slotDuration].Float()}
	r.countFrom(span.EndTimestamp()) // the end is the time of arrival here; placeRelativeSpans corrects it if the transaction is known
	d.relative = append(d.relative, r)
}

func (d *Decoder) emitTraced(e *event, g *group, kind ptrace.SpanKind) ptrace.Span {
	span := d.slab.AppendSpan(d.spansOf(g))
	d.batch.TraceEvents++
	span.SetTraceID(e.identity.trace)
	span.SetSpanID(e.identity.id)
	span.SetParentSpanID(e.identity.parent)
	span.SetName(e.Str(e.Slots[slotName].At))
	if declared := e.declaredKind(); declared != ptrace.SpanKindUnspecified {
		kind = declared
	}
	span.SetKind(kind)
	if e.failed {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	flags := uint32(flagHasIsRemote | flagSampled)
	if sampled := e.Slots[slotSampled]; sampled == staging.BoolOf(false) {
		flags &^= flagSampled
	}
	span.SetFlags(flags)

	t, duration := d.timeOf(e), e.Slots[slotDuration].Float()
	if e.Slots[slotTimestamp].Present() {
		span.SetStartTimestamp(t)
		span.SetEndTimestamp(shift(t, duration))
	} else {
		span.SetStartTimestamp(shift(t, -duration))
		span.SetEndTimestamp(t)
	}
	if rate := e.Slots[slotSampleRate].Float(); rate > 0 {
		if rate != d.sampleRate {
			d.sampleRate, d.traceState = rate, samplingState(rate)
		}
		span.TraceState().FromRaw(d.traceState)
	}
	d.writeEventAttributes(span.Attributes(), e)
	span.SetDroppedAttributesCount(e.Dropped)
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

// readBridgedAttributes reads otel.attributes. Keys under spanfold. are the
// processor's to write, so an agent's become labels.
func (e *event) readBridgedAttributes(f *field.Field) staging.Value {
	for name := range e.EachFreeKey {
		v := e.Read(f.Each, e.Scan.Peek())
		prefix := ""
		if len(name) == 0 || bytes.HasPrefix(name, []byte("spanfold.")) {
			prefix = field.LabelPrefix
		}
		k := e.PrefixedKey(prefix, name)
		e.Put(&e.Attributes, &k, v, staging.RankBridged)
	}
	return staging.Value{}
}
