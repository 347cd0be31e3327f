package slab

import (
	"reflect"
	"runtime"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/featuregate"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// records is enough to fill several chunks of each type.
const records = 2500

func fromSlab() plog.Logs {
	var s Slab
	var b xpdata.MapBuilder
	return logsOf(func(to pcommon.Map, i int) {
		s.Reserve(&b, i%7) // also too little, and too much
		s.SetStr(Append(&b, "text"), strconv.Itoa(i))
		s.SetInt(Append(&b, "int"), int64(i))
		s.SetDouble(Append(&b, "double"), float64(i)/2)
		for _, element := range s.SetSlice(Append(&b, "list"), listLength(i)).All() {
			s.SetStr(element, strconv.Itoa(-i))
		}
		s.SetSingleStr(Append(&b, "single"), strconv.Itoa(i))
		s.SetInt(s.SetMap(Append(&b, "map"), i%3).PutEmpty("inner"), int64(i))
		b.UnsafeIntoMap(to)
	})
}

func fromPdata() plog.Logs {
	return logsOf(func(to pcommon.Map, i int) {
		to.PutStr("text", strconv.Itoa(i))
		to.PutInt("int", int64(i))
		to.PutDouble("double", float64(i)/2)
		list := to.PutEmptySlice("list")
		for range listLength(i) {
			list.AppendEmpty().SetStr(strconv.Itoa(-i))
		}
		to.PutEmptySlice("single").AppendEmpty().SetStr(strconv.Itoa(i))
		to.PutEmptyMap("map").PutInt("inner", int64(i))
	})
}

// listLength is once more than a chunk holds.
func listLength(i int) int {
	if i == 100 {
		return 3000
	}
	return i % 4
}

func logsOf(fill func(pcommon.Map, int)) plog.Logs {
	logs := plog.NewLogs()
	all := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for i := range records {
		fill(all.AppendEmpty().Attributes(), i)
	}
	return logs
}

func requireSame(t *testing.T, want, got plog.Logs) {
	t.Helper()
	for _, marshaler := range []plog.Marshaler{&plog.ProtoMarshaler{}, &plog.JSONMarshaler{}} {
		wanted, err := marshaler.MarshalLogs(want)
		require.NoError(t, err)
		written, err := marshaler.MarshalLogs(got)
		require.NoError(t, err)
		require.Equal(t, wanted, written)
	}
}

// change touches every other record, so that harm to a neighbour shows.
func change(logs plog.Logs) plog.Logs {
	all := logs.ResourceLogs().At(0).ScopeLogs().At(0).LogRecords()
	for i := 0; i < all.Len(); i += 2 {
		m := all.At(i).Attributes()
		get := func(key string) pcommon.Value { v, _ := m.Get(key); return v }
		get("text").SetStr("changed " + strconv.Itoa(i))
		get("int").SetInt(-1)
		get("double").SetStr("of another type")
		get("list").Slice().AppendEmpty().SetBool(true)
		get("single").Slice().At(0).SetInt(1)
		get("single").Slice().AppendEmpty().SetStr("second")
		for _, key := range []string{"a", "b", "c"} {
			get("map").Map().PutStr(key, key)
		}
		m.PutStr("added", "past the capacity")
		get("map").MoveTo(all.At(i).Body())
		m.Remove("int")
	}
	return logs
}

func TestThisPdataHasTheLayout(t *testing.T) {
	require.True(t, usable(), "pdata has changed: the decoders are right but slower until layout.go follows")
	require.Less(t, testing.AllocsPerRun(1, func() { fromSlab() }), testing.AllocsPerRun(1, func() { fromPdata() })/2)
}

func TestValuesOutliveTheirSlab(t *testing.T) {
	logs := fromSlab()
	for range 3 { // whatever was freed by mistake is overwritten
		runtime.GC()
		change(fromSlab())
	}
	requireSame(t, fromPdata(), logs)
}

func TestValuesChangeAndCopyAlone(t *testing.T) {
	logs, copied := fromSlab(), plog.NewLogs()
	logs.CopyTo(copied)
	change(logs)
	runtime.GC()
	requireSame(t, change(fromPdata()), logs)
	requireSame(t, fromPdata(), copied)

	overwritten := fromSlab()
	logs.CopyTo(overwritten)
	requireSame(t, logs, overwritten)
}

func requireFallback(t *testing.T) {
	t.Helper()
	var s Slab
	s.SetStr(s.SetSlice(s.SetMap(pcommon.NewValueEmpty(), 1).PutEmpty("list"), 1).At(0), "text")
	s.SetSingleStr(pcommon.NewValueEmpty(), "text")
	s.AppendEvent(s.AppendSpan(ptrace.NewSpanSlice()).Events(), 1)
	s.AppendPoint(s.AppendMetric(pmetric.NewMetricSlice()).SetEmptyGauge().DataPoints())
	require.Zero(t, s)
	requireSame(t, fromPdata(), fromSlab())
}

func TestPoolingTurnsChunksOff(t *testing.T) {
	require.NoError(t, featuregate.GlobalRegistry().Set(pooling.ID(), true))
	defer func() { require.NoError(t, featuregate.GlobalRegistry().Set(pooling.ID(), false)) }()
	requireFallback(t)
}

func TestAnotherLayoutTurnsChunksOff(t *testing.T) {
	defer func(was bool) { layoutMatches = was }(layoutMatches)
	wrapperType(pcommon.NewValueInt(0), "*{int64 bool}")
	requireFallback(t)
}

func TestShapeTellsLayoutsApart(t *testing.T) {
	type node struct{ Next *node }
	require.Contains(t, shape(reflect.TypeFor[node]()), "…")
	require.Equal(t, "{interface []*int32 any}", shape(reflect.TypeFor[struct {
		A error
		B []*int32
		C any
	}]()))
}
