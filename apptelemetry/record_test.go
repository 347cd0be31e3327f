package apptelemetry_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

func traceOf(ctx context.Context) string {
	traceID, _ := apm.IDs(ctx)
	return traceID
}

func TestLinesOnTheWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{TierID: "2", Hostname: "web-2", Version: "4.2", Properties: map[string]string{apm.PropertyGUID: "g"}}, `{}`)
		app.RegisterFilterValue("ann")
		store := app.RegisterModule("Store")
		query := store.RegisterEvent(20, apm.LevelNormal, "Query", "statement", "client{ip}")
		wait := app.RegisterModule(apm.ModuleOS).Event(apm.OSWait, apm.LevelLog).WithFlags(apm.FlagWait)
		orders := app.RegisterCounter("orders", "1")
		orders.Add(2)
		orders.Add(-1)
		app.RegisterGauge("load", "").Set(0.5)

		ctx := app.CreateContext(t.Context(), "GET /", "ann")
		time.Sleep(time.Millisecond)
		inner, block := query.Enter(ctx, apm.String("SELECT"), apm.Uint64(math.MaxUint64))
		wait.Record(inner, apm.Int(-1), apm.Float64(2), apm.Bool(true))
		store.Trace(inner, "too detailed")
		time.Sleep(time.Millisecond)
		block.WithFlags(apm.FlagWarning).Leave(apm.Int(40))
		block.Leave()
		store.Warning(ctx, "slow")
		store.Error(ctx, "broken")
		apm.SetAttributes(ctx, apm.Attr("a", apm.Int(1)), apm.Attr("a", apm.Bool(true)))
		apm.ReleaseContext(ctx)
		apm.ReleaseContext(ctx)
		query.Record(ctx)
		store.Info(t.Context(), "alone")

		traceID, id := apm.IDs(ctx)
		assert.Equal(t, []string{
			`{"application":{"name":"Shop","tier_id":"2","hostname":"web-2","properties":{"guid":"g"},"values":{"version":"4.2"},"filter_values":["ann"]}}`,
			`{"module":{"name":"Store","events":[{"id":20,"name":"Query","params":"statement;client{ip}"}]}}`,
			`{"log":{"module":"Store","id":-1,"time":946684800002000,"params":["broken"],"trace_id":"` + traceID + `","context_id":"` + id + `"}}`,
			`{"context":{"trace_id":"` + traceID + `","id":"` + id + `","name":"GET /","filter":"ann","start":946684800000000,"duration":2000000,"failed":true,"attributes":{"a":true},"events":[` +
				`{"module":"Store","id":20,"at":1000000,"level":50,"flags":1,"block":1,"in":0,"params":["SELECT",18446744073709551615]},` +
				`{"module":"Operating System","id":12,"at":1000000,"level":0,"flags":4,"in":1,"params":[-1,2.0,1]},` +
				`{"module":"Store","id":20,"at":2000000,"level":50,"flags":10,"block":1,"params":[40]},` +
				`{"module":"Store","id":-2,"at":2000000,"level":0,"flags":8,"in":0,"params":["slow"]}]}}`,
			`{"log":{"module":"Store","id":-3,"time":946684800002000,"params":["alone"]}}`,
			`{"counter":{"name":"orders","type":"counter","unit":"1","value":2.0,"time":946684800002000}}`,
			`{"counter":{"name":"load","type":"gauge","value":0.5,"time":946684800002000}}`,
		}, app.lines())

		time.Sleep(41 * time.Second)
		assert.Contains(t, app.ended()[1].lines[2], `"value":2.0,"time":946684830000000`, "counters are sent every 30 s")
	})
}

func TestALateRegistrationPrecedesItsUse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{}, `{}`)
		app.request("early")
		synctest.Wait()
		app.SetValue(apm.ValueInstanceName, "blue")
		app.RegisterModule("Late").Info(t.Context(), "hello")
		lines := app.lines()
		require.Len(t, lines, 5)
		assert.Contains(t, lines[2], `"instance_name":"blue"`)
		assert.JSONEq(t, `{"module":{"name":"Late","events":[]}}`, lines[3])
	})
}

func TestOddValuesCostNoLine(t *testing.T) {
	app := start(t, apm.Config{MaxContextBytes: 896 << 10}, `{}`)
	huge := strings.Repeat("\x00", 2<<20)
	event := app.RegisterModule(huge).RegisterEvent(1, apm.LevelLog, huge, huge)
	ctx := app.CreateContext(t.Context(), huge, huge)
	event.Record(ctx, apm.Float64(math.NaN()), apm.Float64(math.Inf(-1)), apm.String("a\xff\"\\\n\tü"), apm.String("x"+strings.Repeat("€", 1<<20)))
	for i := range 200 {
		apm.SetAttributes(ctx, apm.Attr(strconv.Itoa(i), apm.String(huge)))
		apm.StartCall(ctx, huge, apm.Attr(huge, apm.String(huge)))
		event.Record(ctx, apm.String(huge))
	}
	apm.ReleaseContext(ctx)

	got := app.contexts()[0] // the collector refuses a line over 1 MiB
	params, err := json.Marshal(got.Events[0].Params)
	require.NoError(t, err)
	assert.JSONEq(t, `["NaN","-Inf","a\ufffd\"\\\n\tü","x`+strings.Repeat("€", 5461)+`"]`, string(params))
	assert.Equal(t, 401, len(got.Events)+len(got.Calls)+got.Dropped)
}

func TestALongEnumIsRegisteredWhole(t *testing.T) {
	app := start(t, apm.Config{}, `{}`)
	format := "state{enum:"
	for i := range 200 {
		format += fmt.Sprintf("%d:state %[1]d;", i)
	}
	app.RegisterModule("M").RegisterEvent(1, apm.LevelLog, "E", format+"}", "next")
	app.request("r")
	assert.Contains(t, app.lines()[1], format+"};next")
}

func TestGoroutinesKeepTheirOwnBlocks(t *testing.T) {
	app := start(t, apm.Config{}, `{}`)
	event := app.RegisterModule("Work").Event(1, apm.LevelNormal)
	ctx := app.CreateContext(t.Context(), "r", "")
	var entered, workers sync.WaitGroup
	entered.Add(20)
	for worker := range 20 {
		workers.Go(func() {
			outerCtx, outer := event.Enter(ctx, apm.Int(worker))
			entered.Done()
			entered.Wait()
			innerCtx, inner := event.Enter(context.WithoutCancel(outerCtx), apm.Int(worker))
			event.Record(innerCtx, apm.Int(worker))
			inner.Leave(apm.Int(worker))
			outer.Leave(apm.Int(worker))
		})
	}
	workers.Wait()
	apm.ReleaseContext(ctx)

	owner, nested := map[int]string{}, 0
	for _, e := range app.contexts()[0].Events {
		if e.Flags == 1 {
			owner[e.Block] = string(e.Params[0])
		}
		if e.Block != 0 {
			assert.Equal(t, owner[e.Block], string(e.Params[0]))
		}
		if e.In != 0 {
			nested++
			assert.Equal(t, owner[e.In], string(e.Params[0]))
		}
	}
	assert.Len(t, owner, 40)
	assert.Equal(t, 40, nested)
}

func TestCapsDropTheMostDetailedFirstAndKeepPairs(t *testing.T) {
	levels := []apm.Level{apm.LevelLog, apm.LevelNormal, apm.LevelDetail, apm.LevelDebug}
	for seed := range uint64(60) {
		synctest.Test(t, func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			config := apm.Config{MaxContextEvents: 1 + random.IntN(200), MaxContextBytes: 1000 + random.IntN(40000)}
			app := start(t, config, `{"level":70}`)
			synctest.Wait()
			module := app.RegisterModule("M")
			root := app.CreateContext(t.Context(), "r", "")
			made := map[int]int{}
			places, blocks := []context.Context{root}, []apm.Block{}
			for id := range int32(250) {
				level, ctx := levels[random.IntN(4)], places[random.IntN(len(places))]
				made[int(level)]++
				if event := module.Event(id, level); random.IntN(2) == 0 {
					event.Record(ctx, apm.Int(int(id)))
				} else {
					inner, block := event.Enter(ctx, apm.Int(int(id)))
					places, blocks = append(places, inner), append(blocks, block)
					blocks[random.IntN(len(blocks))].Leave(apm.String("left"))
				}
			}
			for _, block := range blocks {
				block.Leave()
			}
			apm.ReleaseContext(root)

			got := app.contexts()[0]
			kept, total, flags := map[int]int{}, 0, map[int][]int{}
			for _, e := range got.Events {
				if e.Block != 0 {
					flags[e.Block] = append(flags[e.Block], e.Flags)
				}
				if e.Flags != 2 {
					kept[e.Level]++
					total++
					assert.Equal(t, strconv.Itoa(e.ID), string(e.Params[0]))
					assert.True(t, e.In == 0 || flags[e.In] != nil, "in names a block that was sent")
				}
			}
			for _, pair := range flags {
				assert.Equal(t, []int{1, 2}, pair)
			}
			assert.Equal(t, 250, total+got.Dropped)
			assert.LessOrEqual(t, total, config.MaxContextEvents)
			assert.Less(t, len(app.lines()[2]), config.MaxContextBytes+200)
			lost := false
			for _, level := range levels {
				assert.False(t, lost && kept[int(level)] > 0, "seed %d: made %v, kept %v", seed, made, kept)
				lost = lost || kept[int(level)] < made[int(level)]
			}
			assert.Positive(t, total)
		})
	}
}

func TestAttachingAndSyncMarks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		caller := start(t, apm.Config{}, `{"sessions":[{"id":"s1","filter":"ann","level":70}]}`)
		callee := start(t, apm.Config{}, `{"level":0}`)
		synctest.Wait()
		ctx := caller.CreateContext(t.Context(), "front", "ann")
		time.Sleep(time.Millisecond)
		token := apm.GetContext(ctx)
		time.Sleep(time.Millisecond)
		remote := callee.AttachContext(t.Context(), "back", "", token)
		callee.RegisterModule("M").Event(1, apm.LevelDebug).Record(remote)
		time.Sleep(5 * time.Millisecond)
		mark := apm.GetSyncMark(remote)
		apm.ReleaseContext(remote)
		time.Sleep(time.Millisecond)
		apm.SetSyncMark(ctx, mark)
		apm.StartCall(ctx, "never ended")
		time.Sleep(time.Millisecond)
		apm.ReleaseContext(ctx)

		front, back := caller.contexts()[0], callee.contexts()[0]
		assert.Equal(t, []string{front.TraceID, front.Calls[0].ID, "ann", "s1"}, append([]string{back.TraceID, back.ParentID, back.Filter}, back.Sessions...))
		assert.Len(t, back.Events, 1, "the callee has the caller's level")
		assert.Equal(t, 7*time.Millisecond, front.Calls[0].Duration)
		assert.JSONEq(t, `{"at":8000000,"remote_start":946684800002000,"remote_end":946684800007000}`, string(front.Calls[0].Sync))
		assert.Equal(t, time.Millisecond, front.Calls[1].Duration)

		for i := range token {
			changed := append([]byte{}, token...)
			changed[i] ^= 4
			for _, garbled := range [][]byte{changed, token[:i], mark} {
				fresh := callee.AttachContext(t.Context(), "", "", garbled)
				assert.Len(t, traceOf(fresh), 32)
				assert.NotEqual(t, front.TraceID, traceOf(fresh))
				assert.Equal(t, apm.LevelLog, apm.LevelOf(fresh))
			}
		}
	})
}

func TestNilAndZeroValuesRecordNothing(t *testing.T) {
	for _, app := range []*apm.Application{nil, {}} {
		for _, ctx := range []context.Context{nil, t.Context()} {
			assert.Equal(t, ctx, app.CreateContext(ctx, "", ""))
			app.SetValue("a", "b")
			app.RegisterCounter("c", "").Add(1)
			app.RegisterGauge("g", "").Set(1)
			module := app.RegisterModule("M")
			module.Error(ctx, "e")
			module.Info(ctx, "i")
			_, block := module.RegisterEvent(1, apm.LevelLog, "E").Enter(ctx)
			block.Leave()
			apm.StartCall(ctx, "c").End(nil)
			apm.SetSyncMark(ctx, apm.GetSyncMark(ctx))
			apm.SetName(ctx, "n")
			apm.ReleaseContext(ctx)
			assert.Nil(t, apm.GetContext(ctx))
			assert.NoError(t, app.Flush(ctx))
			assert.NoError(t, app.Close(ctx))
		}
	}
}

func TestAnEventAboveTheLevelDoesNotAllocate(t *testing.T) {
	app := start(t, apm.Config{DisableSend: true}, ``)
	event := app.RegisterModule("M").Event(1, apm.LevelDebug)
	ctx := app.CreateContext(t.Context(), "r", "")
	raw := fmt.Append(nil, "text")
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		event.Record(ctx, apm.String(string(raw)), apm.Int(1000))
		_, block := event.Enter(ctx, apm.String(string(raw)))
		block.Leave(apm.String(string(raw)))
	}))
}
