package intake

import (
	"encoding/binary"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

var (
	keyServiceName    = newKey("service.name")
	keyServiceVersion = newKey("service.version")
	keyEnvironment    = newKey("deployment.environment.name")
	keyAgentName      = newKey("telemetry.sdk.name")
	keyAgentVersion   = newKey("telemetry.sdk.version")
	keyLanguage       = newKey("telemetry.sdk.language")
	keyOSName         = newKey("os.name")
	keyHostName       = newKey("host.name")
	keyInstanceID     = newKey("service.instance.id")
	keyHostID         = newKey("host.id")
)

// javaScriptOf has the conventions' name for the language of each JavaScript agent.
var javaScriptOf = map[string]string{"nodejs": "nodejs", "rum-js": "webjs", "js-base": "webjs"}

// metadata is what a stream's first line says of all its events.
type metadata struct {
	resource pcommon.Map
	// named holds the resource's strings but for labels and unknown fields, of
	// which there may be too many to search for each event.
	named []override
	// user goes on each span and log record that has no user of its own.
	user                           pcommon.Map
	agent, service, serviceVersion string
	// values and size measure one copy of the resource.
	values, size int
	dropped      uint32
}

func (e *event) finishMetadata() {
	if agent := e.slots[slotAgentName]; agent.present() && !agent.hasText() {
		e.violationAt("service.agent.name", reasonInvalidValue, "must not be empty")
	}
	if name, ok := javaScriptOf[string(e.slotText(slotAgentName))]; ok && string(e.bytes(e.get(&e.resource, &keyLanguage))) == "javascript" {
		e.put(&e.resource, &keyLanguage, e.stringOf(name), rankField)
	}
	e.put(&e.resource, &keyServiceName, e.stringOf("unknown_service"), rankDerived)
	e.put(&e.resource, &keyHostName, e.firstText(slotConfiguredHost, slotDetectedHost, slotHost), rankDerived)
	if !e.get(&e.resource, &keyInstanceID).hasText() {
		e.put(&e.resource, &keyInstanceID, e.firstText(slotContainer, slotConfiguredHost, slotDetectedHost, slotHost), rankField)
	}
	e.put(&e.resource, &keyHostID, e.firstText(slotCloudInstance), rankDerived)
}

func newMetadata(e *event) metadata {
	m := metadata{
		resource: pcommon.NewMap(), user: pcommon.NewMap(), agent: e.str(e.slots[slotAgentName].at),
		values: len(e.resource.list) + len(e.items), size: len(e.text), dropped: e.dropped,
	}
	m.service, m.serviceVersion = e.str(e.get(&e.resource, &keyServiceName).at), e.str(e.get(&e.resource, &keyServiceVersion).at)
	m.named = make([]override, 0, min(len(e.resource.list), 32))
	for i := range e.resource.list {
		if a := &e.resource.list[i]; a.key.name != "" && a.value.kind == textValue {
			m.named = append(m.named, override{a.key.name, e.str(a.value.at)})
		}
	}
	e.writeAttributes(m.resource, &e.resource)
	e.writeAttributes(m.user, &e.attributes)
	return m
}

// ownOr returns what an event says of its service, or else the stream's word.
func (e *event) ownOr(k *key, streams string) string {
	if v := e.get(&e.resource, k); v.hasText() {
		return string(e.bytes(v))
	}
	return streams
}

// defaultEnvironment fills in the metadata's environment, or an event's that
// is empty. An event with none has the metadata's.
func (e *event) defaultEnvironment(name string) {
	if name == "" {
		return
	}
	if v := e.get(&e.resource, &keyEnvironment); !v.hasText() && (e.isMetadata || v.present()) {
		e.put(&e.resource, &keyEnvironment, e.stringOf(name), rankField)
	}
}

// group is one resource of a batch. Its slices are made on first use.
type group struct {
	overrides []override
	spans     ptrace.SpanSlice
	records   plog.LogRecordSlice
	metrics   pmetric.MetricSlice
}

// override is an attribute in which an event's service differs from the stream's.
type override struct{ key, value string }

// groupOf returns the group for the event's service, or nil past the limit.
func (d *Decoder) groupOf(e *event) *group {
	if len(e.resource.list) == 0 {
		return &d.own
	}
	var buffer [16]override
	overrides := buffer[:0]
	for i := range e.resource.list {
		a := &e.resource.list[i]
		o := override{a.key.name, e.str(a.value.at)}
		if !slices.Contains(d.named, o) {
			overrides = append(overrides, o)
		}
	}
	if len(overrides) == 0 {
		return &d.own
	}
	slices.SortFunc(overrides, func(a, b override) int { return strings.Compare(a.key, b.key) })
	signature := e.stacks[:0] // the stack traces are in the sealed text by now
	for _, o := range overrides {
		signature = binary.AppendUvarint(append(signature, o.key...), uint64(len(o.value)))
		signature = append(signature, o.value...)
	}
	e.stacks = signature
	if g := d.others[string(signature)]; g != nil {
		return g
	}
	if copies := len(d.others) + 1; copies*d.values > maxCopiedValues || copies*d.size > maxCopiedBytes {
		return nil
	}
	if d.others == nil {
		d.others = map[string]*group{}
	}
	g := &group{overrides: append([]override(nil), overrides...)}
	d.others[string(signature)] = g
	return g
}

// describe fills in a group's resource, and its scope, which is the agent.
func (d *Decoder) describe(g *group, resource pcommon.Resource, scope pcommon.InstrumentationScope) {
	attributes := resource.Attributes()
	d.resource.CopyTo(attributes)
	resource.SetDroppedAttributesCount(d.dropped)
	for _, o := range g.overrides {
		attributes.PutStr(o.key, o.value)
	}
	name := "elastic-apm"
	if agent, ok := attributes.Get(keyAgentName.name); ok && agent.Str() != "" {
		name += "/" + agent.Str()
	}
	scope.SetName(name)
	if version, ok := attributes.Get(keyAgentVersion.name); ok {
		scope.SetVersion(version.Str())
	}
}

func (d *Decoder) spansOf(g *group) ptrace.SpanSlice {
	if d.batch.TraceEvents == 0 {
		d.batch.Traces = ptrace.NewTraces()
	}
	if g.spans == (ptrace.SpanSlice{}) {
		resource := d.batch.Traces.ResourceSpans().AppendEmpty()
		scope := resource.ScopeSpans().AppendEmpty()
		d.describe(g, resource.Resource(), scope.Scope())
		g.spans = scope.Spans()
	}
	return g.spans
}

func (d *Decoder) recordsOf(g *group) plog.LogRecordSlice {
	if d.batch.LogEvents == 0 {
		d.batch.Logs = plog.NewLogs()
	}
	if g.records == (plog.LogRecordSlice{}) {
		resource := d.batch.Logs.ResourceLogs().AppendEmpty()
		scope := resource.ScopeLogs().AppendEmpty()
		d.describe(g, resource.Resource(), scope.Scope())
		g.records = scope.LogRecords()
	}
	return g.records
}

func (d *Decoder) metricsOf(g *group) pmetric.MetricSlice {
	if d.batch.MetricEvents == 0 {
		d.batch.Metrics = pmetric.NewMetrics()
	}
	if g.metrics == (pmetric.MetricSlice{}) {
		resource := d.batch.Metrics.ResourceMetrics().AppendEmpty()
		scope := resource.ScopeMetrics().AppendEmpty()
		d.describe(g, resource.Resource(), scope.Scope())
		g.metrics = scope.Metrics()
	}
	return g.metrics
}

// writeEventAttributes writes a span's or record's attributes, with the
// stream's user unless the event names one.
func (d *Decoder) writeEventAttributes(to pcommon.Map, e *event) {
	e.writeAttributes(to, &e.attributes)
	if d.user.Len() == 0 || e.slots[slotUser].present() {
		return
	}
	for name, v := range d.user.All() {
		if slot, taken := to.GetOrPutEmpty(name); !taken {
			v.CopyTo(slot)
		}
	}
}
