package apptelemetry

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

var update = flag.Bool("update", false, "rewrite the golden file")

const (
	appLine    = `{"application":{"name":"App"}}`
	moduleText = `{"module":{"name":"M","events":[{"id":1,"name":"A","params":"x;y"},{"id":2,"name":"B"},{"id":3,"name":"e"}]}}`
)

// contextOf starts at time 0 and lasts 100 ns. In members, <1 stands for an event with id 1.
func contextOf(members string) string {
	return `{"context":{"trace_id":"000000000000000000000000000000aa","id":"00000000000000bb","name":"R","start":0,"duration":100,` +
		strings.ReplaceAll(members, "<", `{"module":"M","id":`) + `}}`
}

func decodeWith(t *testing.T, options Options, lines ...string) (batch ingest.Batch, repairs []string) {
	t.Helper()
	options.OnRepair = func(reason string) { repairs = append(repairs, reason) }
	options.Now = func() time.Time { return time.Unix(7, 0) }
	d := NewDecoder(options)
	require.NoError(t, d.Metadata([]byte(appLine)))
	for _, line := range append([]string{moduleText}, lines...) {
		buffer := []byte(line)
		require.NoError(t, d.Event(buffer))
		clear(buffer)
	}
	return d.Take(), repairs
}

func decode(t *testing.T, lines ...string) ingest.Batch {
	t.Helper()
	batch, _ := decodeWith(t, Options{}, lines...)
	return batch
}

func spansIn(batch ingest.Batch) (spans []ptrace.Span) {
	for _, resource := range batch.Traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				spans = append(spans, span)
			}
		}
	}
	return spans
}

// outline writes name start-end, ! if failed, ? if unclosed, +name for each span event, and (children).
func outline(spans []ptrace.Span, parent pcommon.SpanID) string {
	var parts []string
	for _, s := range spans {
		if s.ParentSpanID() != parent {
			continue
		}
		text := fmt.Sprintf("%s%d-%d", s.Name(), s.StartTimestamp(), s.EndTimestamp())
		if s.Status().Code() == ptrace.StatusCodeError {
			text += "!"
		}
		if _, ok := s.Attributes().Get(attrs.Unclosed); ok {
			text += "?"
		}
		for _, e := range s.Events().All() {
			text += "+" + e.Name()
		}
		if children := outline(spans, s.SpanID()); children != "" {
			text += "(" + children + ")"
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, " ")
}

func TestNesting(t *testing.T) {
	for name, c := range map[string]struct{ members, want, repairs string }{
		"stack":        {`"events":[<1,"at":1,"flags":1},<1,"at":2,"flags":1},<3,"at":3},<1,"at":4,"flags":2},<1,"at":5,"flags":2},<3,"at":6}]`, "R0-100+e(A1-5(A2-4+e))", ""},
		"left open":    {`"events":[<1,"at":1,"flags":1},<2,"at":2,"flags":1},<1,"at":5,"flags":2},<2,"at":6,"flags":2},<2,"at":7,"flags":1}]`, "R0-100+B(A1-5(B2-5?) B7-100?)", "stray_leave unclosed_block unclosed_block"},
		"concurrent":   {`"events":[<1,"at":1,"flags":1,"block":1,"in":0},<1,"at":2,"flags":1,"block":900,"in":0},<3,"at":3,"in":1},<1,"at":4,"flags":2,"block":1},<2,"at":5,"in":900},<1,"at":9,"flags":2,"block":900}]`, "R0-100(A1-4+e A2-9+B)", ""},
		"left twice":   {`"events":[<1,"at":1,"flags":1,"block":1},<1,"at":2,"flags":2,"block":1},<1,"at":3,"flags":2,"block":1},<3,"at":4,"in":8}]`, "R0-100+A+e(A1-2)", "stray_leave unknown_block"},
		"backwards":    {`"events":[<1,"at":5,"flags":1},<1,"at":2,"flags":2}]`, "R0-100(A5-5)", "out_of_range"},
		"error":        {`"events":[<1,"at":1,"flags":1},<2,"at":2,"flags":1},<2,"at":3,"flags":18},<1,"at":4,"flags":10}]`, "R0-100!(A1-4(B2-3!))", ""},
		"detail error": {`"events":[<1,"at":1,"flags":1},<-4,"at":2,"flags":16,"level":60},<1,"at":4,"flags":2}]`, "R0-100(A1-4!+Trace)", ""},
		"handled":      {`"events":[<-1,"at":2}],"failed":false`, "R0-100+Error", ""},
		"says failed":  {`"failed":true`, "R0-100!", ""},
		"unregistered": {`"events":[<9,"at":1},{"module":"X","id":1,"at":1},{"module":"Operating System","id":16,"at":1},{"module":"XMLHttpRequest","id":5,"at":1}]`, "R0-100+M event 9+X event 1+CriticalSectionLeave+Done", ""},
		"calls":        {`"calls":[{"id":"c1","at":2,"duration":1,"failed":true},{"id":"c1","at":3,"in":0,"name":"c"}],"events":[<1,"at":1,"flags":1},<1,"at":5,"flags":2}]`, "R0-100(c3-3 A1-5(call2-3!))", "duplicate_id"},
	} {
		t.Run(name, func(t *testing.T) {
			batch, repairs := decodeWith(t, Options{}, contextOf(c.members))
			assert.Equal(t, c.want, outline(spansIn(batch), pcommon.SpanID{}))
			assert.Equal(t, c.repairs, strings.Join(repairs, " "))
		})
	}
}

func TestAttributes(t *testing.T) {
	spans := spansIn(decode(t, contextOf(`"filter":"f","sessions":["s",2],"dropped":3,"parent_id":"c",
		"attributes":{"a":[1],"spanfold.x":true,"none":null},
		"events":[<1,"at":1,"flags":5,"level":0,"params":[18446744073709551615,-2,1.0,NaN,"é\n"]},<1,"at":1,"flags":10,"params":[null,7]}],
		"calls":[{"id":"00000000000000cc","at":10,"sync":{"at":30,"remote_start":5,"remote_end":6}}]`)))
	require.Len(t, spans, 3)
	request, call, block := spans[0], spans[1], spans[2]
	assert.Equal(t, map[string]any{
		attrs.Filter: "f", attrs.Sessions: []any{"s", "2"}, attrs.Dropped: int64(3),
		"a": "[1]", "labels.spanfold.x": true, "apptelemetry.original.parent_id": "c",
	}, request.Attributes().AsRaw())
	assert.Equal(t, uint32(0x300), request.Flags())
	assert.Equal(t, map[string]any{
		attrs.Module: "M", attrs.EventID: int64(1), attrs.Format: "x;y", attrs.Level: int64(0), attrs.Flags: int64(12),
		attrs.Params: []any{"18446744073709551615", int64(-2), 1.0, "NaN", "é\n"}, attrs.LeaveParams: []any{nil, int64(7)},
		attrs.Sequence: int64(1), attrs.LeaveSequence: int64(2),
	}, block.Attributes().AsRaw())
	assert.Equal(t, map[string]any{attrs.SyncTime: int64(30), attrs.SyncRemoteStart: int64(5000), attrs.SyncRemoteEnd: int64(6000)}, call.Attributes().AsRaw())
	assert.Equal(t, "00000000000000cc Client 30", fmt.Sprintf("%s %s %d", call.SpanID(), call.Kind(), call.EndTimestamp()))
}

func TestBlockIDsAreSplitMix64(t *testing.T) {
	line := contextOf(`"id":"000000000012d687","events":[<1,"at":1,"flags":1},<1,"at":2,"flags":1}]`)
	spans := spansIn(decode(t, line))
	// The generator's first outputs for the seed 1234567.
	assert.Equal(t, fmt.Sprintf("%016x", uint64(6457827717110365317)), spans[1].SpanID().String())
	assert.Equal(t, fmt.Sprintf("%016x", uint64(3203168211198807973)), spans[2].SpanID().String())
}

func TestLogsAndCounters(t *testing.T) {
	batch := decode(t, contextOf(`"events":[<1,"at":1,"flags":1},<-2,"at":2,"params":["slow",1]}]`),
		`{"log":{"module":"M","id":-1,"time":3,"params":["bad"],"trace_id":"aa","context_id":"00000000000000bb"}}`,
		`{"counter":{"name":"n","type":"counter","value":4,"unit":"By"}}`)
	assert.Equal(t, []int{1, 1, 1}, []int{batch.TraceEvents, batch.LogEvents, batch.MetricEvents}, "each line counts once")
	spans, records := spansIn(batch), batch.Logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords()
	facts := func(r plog.LogRecord) []any {
		return []any{r.Body().Str(), r.SeverityNumber(), int(r.Timestamp()), r.TraceID(), r.SpanID()}
	}
	assert.Equal(t, []any{"slow", plog.SeverityNumberWarn, 2, spans[0].TraceID(), spans[1].SpanID()}, facts(records.At(0)))
	assert.Equal(t, []any{"bad", plog.SeverityNumberError, 3000, spans[0].TraceID(), spans[0].SpanID()}, facts(records.At(1)))
	sum := batch.Metrics.ResourceMetrics().At(0).ScopeMetrics().At(0).Metrics().At(0).Sum()
	assert.Equal(t, []any{true, pmetric.AggregationTemporalityCumulative, int64(4), pcommon.Timestamp(7e9)},
		[]any{sum.IsMonotonic(), sum.AggregationTemporality(), sum.DataPoints().At(0).IntValue(), sum.DataPoints().At(0).Timestamp()})
}

func TestPackagesFollowTheApplication(t *testing.T) {
	folder := t.TempDir()
	for name, text := range map[string]string{
		"package.xml": `<Package packageid="p"/>`, //nolint:misspell // the name in the format
		"module_registration.xml": `<Modules><Module name="M" color="rgb(255,0,16)"><Follower name="N"/><Application applname="App"/>
			<Event id="1" name="Better" displayname="{x} to {y}"/></Module></Modules>`,
	} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	packages, err := apppackage.Load([]string{folder})
	require.NoError(t, err)
	line := contextOf(`"events":[<1,"at":1,"flags":1,"params":["a"]},<1,"at":2,"flags":2,"params":["b",3]}]`)
	batch, _ := decodeWith(t, Options{Packages: packages}, line, `{"application":{"name":"Other","properties":{"guid":"g"}}}`, line)

	spans, resources := spansIn(batch), batch.Traces.ResourceSpans()
	assert.Equal(t, []any{"Better", "a to 3", "A"}, []any{spans[1].Name(), spans[1].Attributes().AsRaw()[attrs.DisplayName], spans[3].Name()})
	assert.Equal(t, map[string]any{attrs.ModuleColor: "#ff0010", attrs.ModuleFollowers: []any{"N"}}, resources.At(0).ScopeSpans().At(1).Scope().Attributes().AsRaw())
	assert.Equal(t, map[string]any{"service.name": "Other", "service.namespace": "Other", "service.instance.id": "g", attrs.PropertyPrefix + "guid": "g"},
		resources.At(1).Resource().Attributes().AsRaw())

	t.Run("a module with no block has its colour on its first event in each context", func(t *testing.T) {
		plainOnly := contextOf(`"events":[<2,"at":1},<2,"at":2}]`)
		afterBlock := contextOf(`"events":[<1,"at":1,"flags":1},<1,"at":2,"flags":2},<2,"at":3}]`)
		batch, _ := decodeWith(t, Options{Packages: packages}, plainOnly, plainOnly, afterBlock, `{"application":{"name":"Other"}}`, plainOnly)
		var got [][]any
		for _, span := range spansIn(batch) {
			for _, event := range span.Events().All() {
				a := event.Attributes().AsRaw()
				got = append(got, []any{a[attrs.Module], a[attrs.ModuleColor], a[attrs.ModuleFollowers]})
			}
		}
		with, without := []any{"M", "#ff0010", []any{"N"}}, []any{"M", nil, nil}
		assert.Equal(t, [][]any{with, without, with, without, without, without, without}, got)
	})
}

func TestRefusalsNameTheFieldAndLeaveNothing(t *testing.T) {
	d := NewDecoder(Options{})
	require.EqualError(t, d.Metadata([]byte(moduleText)), "application: must be the stream's first line")
	require.NoError(t, d.Metadata([]byte(appLine)))
	for i := range maxModules {
		require.NoError(t, d.Event(fmt.Appendf(nil, `{"module":{"name":"%d"}}`, i)))
	}
	for want, line := range map[string]string{
		"context.events.1.at: is required":                     contextOf(`"events":[<-1,"at":1},<1}]`),
		"context.calls.0.sync.at: must be of type integer":     contextOf(`"calls":[{"id":"c","at":1,"sync":{"at":1.5}}]`),
		"context.start: must be from 0 to 7000000000000000":    contextOf(`"start":1790000000000000000`),
		"context.events.0.params: must have at most 256 items": contextOf(`"events":[<1,"at":1,"params":[0` + strings.Repeat(",0", 256) + `]}]`),
		"context.events: must have at most 100000 items":       contextOf(`"events":[<1,"at":1}` + strings.Repeat(`,<1,"at":1}`, maxEvents) + `]`),
		"the limit is 32 levels":                               contextOf(`"x":` + strings.Repeat("[", 99)),
		"module: a stream may register at most 1024 modules":   moduleText,
		"span: unknown kind of line":                           `{"span":{}}`,
	} {
		assert.ErrorContains(t, d.Event([]byte(line)), want)
	}
	assert.Zero(t, d.Take())
}

func TestRegistrationsAreBoundedInBytes(t *testing.T) {
	d := NewDecoder(Options{})
	require.NoError(t, d.Metadata([]byte(appLine)))
	line := func(id int) []byte {
		return fmt.Appendf(nil, `{"module":{"name":"M","events":[{"id":%d,"name":"n","params":"%s"}]}}`, id, strings.Repeat("x", 4095))
	}
	for id := range 2048 {
		require.NoError(t, d.Event(line(id)))
	}
	assert.NoError(t, d.Event(line(0)), "a repeated registration takes no more room")
	assert.ErrorContains(t, d.Event(line(2048)), "8388608 bytes")
}

func libraryLines(tb testing.TB) []string {
	stream, err := os.ReadFile("testdata/library.ndjson")
	require.NoError(tb, err)
	return strings.Split(strings.TrimSpace(string(stream)), "\n")
}

func TestLibraryGolden(t *testing.T) {
	batch := decode(t, libraryLines(t)...)
	got := fmt.Sprintln(batch.Traces.ResourceSpans().At(0).Resource().Attributes().AsRaw())
	for _, s := range spansIn(batch) {
		got += fmt.Sprintf("%s %s<%s %q %s %s %d-%d %v\n", s.TraceID(), s.SpanID(), s.ParentSpanID(), s.Name(), s.Kind(),
			s.Status().Code(), s.StartTimestamp(), s.EndTimestamp(), s.Attributes().AsRaw())
		for _, e := range s.Events().All() {
			got += fmt.Sprintf("  %q %d %v\n", e.Name(), e.Timestamp(), e.Attributes().AsRaw())
		}
	}
	if *update {
		require.NoError(t, os.WriteFile("testdata/library.golden", []byte(got), 0o644))
	}
	want, err := os.ReadFile("testdata/library.golden")
	require.NoError(t, err)
	assert.Equal(t, string(want), got, "if the change is meant, run: go test ./internal/ingest/apptelemetry -update")
}
