package elastic

import (
	"encoding/binary"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

var (
	keyServiceName    = staging.NewKey("service.name")
	keyServiceVersion = staging.NewKey("service.version")
	keyEnvironment    = staging.NewKey("deployment.environment.name")
	keyAgentName      = staging.NewKey("telemetry.sdk.name")
	keyAgentVersion   = staging.NewKey("telemetry.sdk.version")
	keyLanguage       = staging.NewKey("telemetry.sdk.language")
	keyOSName         = staging.NewKey("os.name")
	keyHostName       = staging.NewKey("host.name")
	keyInstanceID     = staging.NewKey("service.instance.id")
	keyHostID         = staging.NewKey("host.id")
)

// javaScriptOf has the conventions' name for the language of each JavaScript agent.
var javaScriptOf = map[string]string{"nodejs": "nodejs", "rum-js": "webjs", "js-base": "webjs"}

// metadata is what a stream's first line says of all its events.
type metadata struct {
	resource pcommon.Map
	// named holds the resource's strings, to compare an event's service with. Labels and unknown
	// fields are left out, since there may be too many of them to search for each event.
	named []override
	// user goes on each span and log record that has no user of its own.
	user                           pcommon.Map
	agent, service, serviceVersion string
	// values and size measure one copy of the resource.
	values, size int
	dropped      uint32
}

func (e *event) finishMetadata() {
	if agent := e.Slots[slotAgentName]; agent.Present() && !agent.HasText() {
		e.ViolationAt("service.agent.name", linerule.InvalidValue, "must not be empty")
	}
	if name, ok := javaScriptOf[string(e.SlotText(slotAgentName))]; ok && string(e.Bytes(e.Get(&e.Resource, &keyLanguage))) == "javascript" {
		e.Put(&e.Resource, &keyLanguage, e.StringOf(name), staging.RankField)
	}
	e.Put(&e.Resource, &keyServiceName, e.StringOf("unknown_service"), staging.RankDerived)
	e.Put(&e.Resource, &keyHostName, e.FirstText(slotConfiguredHost, slotDetectedHost, slotHost), staging.RankDerived)
	if !e.Get(&e.Resource, &keyInstanceID).HasText() {
		e.Put(&e.Resource, &keyInstanceID, e.FirstText(slotContainer, slotConfiguredHost, slotDetectedHost, slotHost), staging.RankField)
	}
	e.Put(&e.Resource, &keyHostID, e.FirstText(slotCloudInstance), staging.RankDerived)
}

func newMetadata(e *event) metadata {
	m := metadata{
		resource: pcommon.NewMap(), user: pcommon.NewMap(), agent: e.Str(e.Slots[slotAgentName].At),
		values: len(e.Resource.List) + len(e.Items), size: len(e.Text), dropped: e.Dropped,
	}
	m.service, m.serviceVersion = e.Str(e.Get(&e.Resource, &keyServiceName).At), e.Str(e.Get(&e.Resource, &keyServiceVersion).At)
	m.named = make([]override, 0, min(len(e.Resource.List), 32))
	for i := range e.Resource.List {
		if a := &e.Resource.List[i]; a.Key.Name != "" && a.Value.Kind == staging.TextValue {
			m.named = append(m.named, override{key: a.Key.Name, value: e.Str(a.Value.At)})
		}
	}
	e.WriteAttributes(m.resource, &e.Resource)
	e.WriteAttributes(m.user, &e.Attributes)
	return m
}

// serviceFieldOr returns what an event says of its service, or else the value from the stream's metadata.
func (e *event) serviceFieldOr(k *staging.Key, fromMetadata string) string {
	if v := e.Get(&e.Resource, k); v.HasText() {
		return string(e.Bytes(v))
	}
	return fromMetadata
}

// defaultEnvironment fills in the metadata's environment, or an event's that
// is empty. An event with none has the metadata's.
func (e *event) defaultEnvironment(name string) {
	if name == "" {
		return
	}
	if v := e.Get(&e.Resource, &keyEnvironment); !v.HasText() && (e.IsMetadata || v.Present()) {
		e.Put(&e.Resource, &keyEnvironment, e.StringOf(name), staging.RankField)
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
	if len(e.Resource.List) == 0 {
		return &d.own
	}
	var buffer [16]override
	overrides := buffer[:0]
	for i := range e.Resource.List {
		a := &e.Resource.List[i]
		o := override{key: a.Key.Name, value: e.Str(a.Value.At)}
		if !slices.Contains(d.named, o) {
			overrides = append(overrides, o)
		}
	}
	if len(overrides) == 0 {
		return &d.own
	}
	slices.SortFunc(overrides, func(a, b override) int { return strings.Compare(a.key, b.key) })
	signature := e.stacks[:0] // free for reuse: the stack traces are in the sealed text by now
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
	if agent, ok := attributes.Get(keyAgentName.Name); ok && agent.Str() != "" {
		name += "/" + agent.Str()
	}
	scope.SetName(name)
	if version, ok := attributes.Get(keyAgentVersion.Name); ok {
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
	e.WriteAttributes(to, &e.Attributes)
	if d.user.Len() == 0 || e.Slots[slotUser].Present() {
		return
	}
	for name, v := range d.user.All() {
		if slot, taken := to.GetOrPutEmpty(name); !taken {
			v.CopyTo(slot)
		}
	}
}
