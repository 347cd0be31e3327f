package traceview

import (
	"cmp"
	"hash/fnv"
	"regexp"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

const (
	maxLanes = 40
	// laneColumns is the overview's resolution, which bounds the shapes in a lane.
	laneColumns = 400

	requestModule = "Request"
	requestColor  = "#7b8aa0"
)

// fallbackColors are for modules whose package gives none. They show in both themes, and leave red to failures.
var fallbackColors = []string{"#3b82d6", "#d98a1f", "#2a9d78", "#9a6bd4", "#1fa3b8", "#c765a4", "#86a12f", "#a87a55", "#6672e0", "#c4a419"}

var hexColor = regexp.MustCompile(`^#[0-9a-fA-F]{6}$`)

// process is one running instance of a service.
type process struct {
	Service, Host, Instance string
}

// laneGroup is the lanes of one process.
type laneGroup struct {
	process
	Lanes []*lane
}

// lane is what one module of one process did.
type lane struct {
	process
	Module, Color string
	Own           time.Duration
	// Open is where a span of the module was open, Busy where it did the work itself, and Events its plain events.
	Open, Busy, Events []laneShape

	followers []string
	spans     []*treeSpan
	events    []laneEvent
}

type laneEvent struct {
	at   time.Duration
	span *treeSpan
}

// laneShape is a run of columns that leads to one span.
type laneShape struct {
	extent
	Span *treeSpan
}

// laneSet makes lanes on demand, and remembers their order.
type laneSet struct {
	byName map[laneName]*lane
	all    []*lane
}

type laneName struct {
	process
	module string
}

func (s *laneSet) get(p process, module string) *lane {
	name := laneName{process: p, module: module}
	if s.byName[name] == nil {
		s.byName[name] = &lane{process: p, Module: module}
		s.all = append(s.all, s.byName[name])
	}
	return s.byName[name]
}

func processOf(resource pcommon.Resource) process {
	a := resource.Attributes()
	return process{
		Service:  cmp.Or(attributeText(a, "service.name"), "unknown service"),
		Host:     attributeText(a, "host.name"),
		Instance: cmp.Or(attributeText(a, "process.pid"), attributeText(a, "service.instance.id")),
	}
}

// moduleOf names a span's lane: its app.telemetry module, or else the kind of work that it did.
func moduleOf(span ptrace.Span, scope pcommon.InstrumentationScope, isRequest bool) string {
	a := span.Attributes()
	if module := attributeText(a, attrs.Module); module != "" {
		return module
	}
	if isRequest {
		return requestModule
	}
	if system := attributeText(a, "db.system.name", "db.system", "messaging.system", "rpc.system.name", "rpc.system"); system != "" {
		return system
	}
	call := model.CallOf(span)
	if call.Type == model.HTTP || attributeText(a, "http.request.method", "http.method") != "" {
		return "HTTP"
	}
	if kind := attributeText(a, "elastic.type"); kind != "" {
		return kind
	}
	if call.Type == model.Database {
		return "Database"
	}
	if span.Kind() == ptrace.SpanKindClient {
		return "Calls"
	}
	return cmp.Or(scope.Name(), "Code")
}

// assignLanes gives each span its lane, and each lane its colour and followers.
func (t *callTree) assignLanes(traces ptrace.Traces) {
	t.lanes = laneSet{byName: map[laneName]*lane{}}
	processes := map[pcommon.Resource]process{}
	for _, rs := range traces.ResourceSpans().All() {
		processes[rs.Resource()] = processOf(rs.Resource())
	}
	for _, span := range t.spans {
		p := processes[span.Resource()]
		span.Lane = t.lanes.get(p, moduleOf(span.Span(), span.Scope(), span.IsRequest()))
		span.Lane.spans = append(span.Lane.spans, span)
		span.Lane.Own += span.OwnTime()
		for _, event := range span.Span().Events().All() {
			in := span.Lane
			if module := attributeText(event.Attributes(), attrs.Module); module != "" {
				in = t.lanes.get(p, module)
				in.describe(event.Attributes())
			}
			in.events = append(in.events, laneEvent{at: span.offsetOf(event.Timestamp()), span: span})
		}
	}
	for _, rs := range traces.ResourceSpans().All() {
		for _, ss := range rs.ScopeSpans().All() {
			if l := t.lanes.byName[laneName{process: processes[rs.Resource()], module: ss.Scope().Name()}]; l != nil {
				l.describe(ss.Scope().Attributes())
			}
		}
	}
	colorLanes(t.lanes.all)
}

// describe takes what a package says of the lane's module, from its scope or from one of its plain events.
func (l *lane) describe(from pcommon.Map) {
	if color := attributeText(from, attrs.ModuleColor); hexColor.MatchString(color) {
		l.Color = color
	}
	if followers, ok := from.Get(attrs.ModuleFollowers); ok && followers.Type() == pcommon.ValueTypeSlice {
		l.followers = nil
		for _, name := range followers.Slice().All() {
			l.followers = append(l.followers, name.AsString())
		}
	}
}

// colorLanes fills in fallback colours. A module's name picks its colour, so that it
// is the same from trace to trace, unless another module of this trace has taken that one.
func colorLanes(lanes []*lane) {
	colors, taken := map[string]string{requestModule: requestColor}, map[string]bool{}
	for _, l := range lanes {
		if l.Color != "" {
			continue
		}
		if colors[l.Module] == "" {
			hash := fnv.New32a()
			hash.Write([]byte(l.Module))
			i := int(hash.Sum32() % uint32(len(fallbackColors)))
			for len(taken) < len(fallbackColors) && taken[fallbackColors[i]] {
				i = (i + 1) % len(fallbackColors)
			}
			colors[l.Module], taken[fallbackColors[i]] = fallbackColors[i], true
		}
		l.Color = colors[l.Module]
	}
}

// overview returns the lanes by process, and the number of lanes left out, which are those with the least own time.
func (t *callTree) overview() (groups []*laneGroup, leftOut int) {
	lanes := slices.Clone(t.lanes.all)
	leftOut = max(len(lanes)-maxLanes, 0)
	if leftOut > 0 {
		busiest := slices.SortedStableFunc(slices.Values(lanes), func(a, b *lane) int { return cmp.Compare(b.Own, a.Own) })[:maxLanes]
		lanes = slices.DeleteFunc(lanes, func(l *lane) bool { return !slices.Contains(busiest, l) })
	}
	for _, l := range lanes {
		t.draw(l)
		i := slices.IndexFunc(groups, func(g *laneGroup) bool { return g.process == l.process })
		if i < 0 {
			i, groups = len(groups), append(groups, &laneGroup{process: l.process})
		}
		groups[i].Lanes = append(groups[i].Lanes, l)
	}
	for _, group := range groups {
		group.Lanes = inFollowerOrder(group.Lanes)
	}
	return groups, leftOut
}

// inFollowerOrder puts each lane after those that name it as a follower, and otherwise keeps
// the order. Of lanes that follow each other in a circle, the earliest goes first.
func inFollowerOrder(lanes []*lane) []*lane {
	leaders := map[*lane][]*lane{}
	for _, leader := range lanes {
		for _, l := range lanes {
			if l != leader && slices.Contains(leader.followers, l.Module) {
				leaders[l] = append(leaders[l], leader)
			}
		}
	}
	waiting, ordered := slices.Clone(lanes), make([]*lane, 0, len(lanes))
	waits := func(l *lane) bool { return slices.Contains(waiting, l) }
	for len(waiting) > 0 {
		next := max(slices.IndexFunc(waiting, func(l *lane) bool { return !slices.ContainsFunc(leaders[l], waits) }), 0)
		ordered = append(ordered, waiting[next])
		waiting = slices.Delete(waiting, next, next+1)
	}
	return ordered
}

// laneRaster holds the span that each column of a lane leads to.
type laneRaster [laneColumns]*treeSpan

func (t *callTree) draw(l *lane) {
	var open, busy, events laneRaster
	for _, span := range l.spans {
		t.paint(&open, span.interval, span)
		for _, own := range span.ownIntervals {
			t.paint(&busy, own, span)
		}
	}
	for _, event := range l.events {
		t.paint(&events, interval{from: event.at, to: event.at}, event.span)
	}
	l.Open, l.Busy, l.Events = open.shapes(), busy.shapes(), events.shapes()
}

// paint covers at least one column. A failed span is never painted over.
func (t *callTree) paint(raster *laneRaster, during interval, span *treeSpan) {
	first := min(int(t.fraction(during.from)*laneColumns+0.5), laneColumns-1)
	end := max(int(t.fraction(during.to)*laneColumns+0.5), first+1)
	for i := first; i < end; i++ {
		if raster[i] == nil || !raster[i].Failed() || span.Failed() {
			raster[i] = span
		}
	}
}

func (r *laneRaster) shapes() (shapes []laneShape) {
	const width = 100.0 / laneColumns
	for i, span := range r {
		switch {
		case span == nil:
		case i > 0 && r[i-1] == span:
			shapes[len(shapes)-1].Width += width
		default:
			shapes = append(shapes, laneShape{extent: extent{X: percent(i) * width, Width: width}, Span: span})
		}
	}
	return shapes
}
