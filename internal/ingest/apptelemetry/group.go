package apptelemetry

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// ownScope holds what belongs to no module: contexts, calls and counters.
const ownScope = "apptelemetry"

// group is the resource of one application line in the batch. Its parts are
// made on first use. The maps go by module, where "" is none.
type group struct {
	spanScopes ptrace.ScopeSpansSlice
	spans      map[string]ptrace.SpanSlice
	logScopes  plog.ScopeLogsSlice
	records    map[string]plog.LogRecordSlice
	metrics    pmetric.MetricSlice
}

// spansOf returns the spans of a module, or with nil those of none.
func (d *Decoder) spansOf(m *module) ptrace.SpanSlice {
	g, name := &d.group, ""
	if m != nil {
		name = m.name
	}
	if spans, ok := g.spans[name]; ok {
		return spans
	}
	if d.batch.Traces == (ptrace.Traces{}) {
		d.batch.Traces = ptrace.NewTraces()
	}
	if g.spans == nil {
		resource := d.batch.Traces.ResourceSpans().AppendEmpty()
		d.application.resource.CopyTo(resource.Resource())
		g.spanScopes, g.spans = resource.ScopeSpans(), map[string]ptrace.SpanSlice{}
	}
	scope := g.spanScopes.AppendEmpty()
	d.describeScope(scope.Scope(), m)
	g.spans[name] = scope.Spans()
	return scope.Spans()
}

func (d *Decoder) recordsOf(m *module) plog.LogRecordSlice {
	g := &d.group
	if records, ok := g.records[m.name]; ok {
		return records
	}
	if d.batch.Logs == (plog.Logs{}) {
		d.batch.Logs = plog.NewLogs()
	}
	if g.records == nil {
		resource := d.batch.Logs.ResourceLogs().AppendEmpty()
		d.application.resource.CopyTo(resource.Resource())
		g.logScopes, g.records = resource.ScopeLogs(), map[string]plog.LogRecordSlice{}
	}
	scope := g.logScopes.AppendEmpty()
	d.describeScope(scope.Scope(), m)
	g.records[m.name] = scope.LogRecords()
	return scope.LogRecords()
}

func (d *Decoder) metrics() pmetric.MetricSlice {
	if d.batch.Metrics == (pmetric.Metrics{}) {
		d.batch.Metrics = pmetric.NewMetrics()
	}
	if d.group.metrics == (pmetric.MetricSlice{}) {
		resource := d.batch.Metrics.ResourceMetrics().AppendEmpty()
		d.application.resource.CopyTo(resource.Resource())
		scope := resource.ScopeMetrics().AppendEmpty()
		d.describeScope(scope.Scope(), nil)
		d.group.metrics = scope.Metrics()
	}
	return d.group.metrics
}

func (d *Decoder) describeScope(scope pcommon.InstrumentationScope, m *module) {
	if m == nil {
		scope.SetName(ownScope)
		return
	}
	scope.SetName(m.name)
	if packaged := d.packageOf(m); packaged != nil {
		putAppearance(scope.Attributes(), packaged)
	}
}

// addAppearanceOnce makes a module's colour and followers known once in each context. A block's span has them
// on its scope. A plain event is in the scope of the enclosing block, which may be another module's, so it
// carries them as attributes.
func (d *Decoder) addAppearanceOnce(e *event, to pcommon.Map) {
	packaged := d.packageOf(e.module)
	if packaged == nil || e.module.appearanceAddedIn == d.contexts {
		return
	}
	e.module.appearanceAddedIn = d.contexts
	if e.role == plain {
		putAppearance(to, packaged)
	}
}

func putAppearance(to pcommon.Map, packaged *apppackage.Module) {
	putText(to, attrs.ModuleColor, packaged.Color)
	if len(packaged.Followers) > 0 {
		followers := to.PutEmptySlice(attrs.ModuleFollowers)
		for _, name := range packaged.Followers {
			followers.AppendEmpty().SetStr(name)
		}
	}
}
