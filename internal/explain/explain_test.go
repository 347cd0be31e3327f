package explain

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

var (
	day   = storage.Range{From: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), To: time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)}
	noon  = day.From.Add(12 * time.Hour)
	table = &storage.Table{Name: "requests", Columns: []*storage.Column{
		{Name: "duration_ms", Standard: true, Type: definition.TypeDuration, Storage: definition.Real},
		{Name: "failed", Standard: true, Type: definition.TypeBoolean, Storage: definition.Boolean},
		{Name: "request_name", Standard: true, Type: definition.TypeString, Storage: definition.Text},
		{Name: "host_name", Standard: true, Type: definition.TypeString, Storage: definition.Text},
		{Name: "queries", Type: definition.TypeInteger, Storage: definition.Integer, Take: definition.TakeCount},
		{Name: "speed", Type: definition.TypeInteger, Storage: definition.Integer, Parent: "duration_ms"},
		{Name: "warehouse", Type: definition.TypeString, Storage: definition.Text, Take: definition.TakeFirst},
	}}
)

// visit is a request in memory.
type visit struct {
	start                  time.Time
	name, host, warehouse  string
	ownMS, bankMS, weight  float64
	queries                int64
	failed                 bool
	attributes             map[string]any
	deleted, notSummarized bool
}

func (v *visit) ms() float64 { return v.ownMS + v.bankMS + 2*float64(v.queries) }

func (v *visit) row() storage.Row {
	return storage.Row{
		storage.FloatValue(v.ms()), storage.BoolValue(v.failed), storage.TextValue(v.name), storage.TextValue(v.host),
		storage.IntValue(v.queries), storage.IntValue(int64(v.ms() / 50)), storage.TextValue(v.warehouse),
	}
}

type visits []*visit

// traffic has attributes of many kinds, none of which matters until plant makes it.
func traffic(seed uint64, count int, plant func(*visit, *rand.Rand)) visits {
	r := rand.New(rand.NewPCG(seed, 7))
	all := make(visits, count)
	for i := range all {
		v := &visit{
			start: day.From.Add(day.Length() / time.Duration(count) * time.Duration(i)), name: fmt.Sprint("GET /", r.IntN(3)),
			host: fmt.Sprint("web-", i%4), warehouse: fmt.Sprint("w", r.IntN(5)), weight: 1, queries: 1, failed: r.Float64() < 0.05,
			ownMS: 10 * math.Exp(r.NormFloat64()/2), bankMS: 5 * math.Exp(r.NormFloat64()/2),
			attributes: map[string]any{
				"tenant": fmt.Sprint("t-", r.IntN(40)), "user.id": r.IntN(5000), "items": r.IntN(100), "beta": r.IntN(2) == 0,
				"flags": []any{fmt.Sprint("f", r.IntN(8)), fmt.Sprint("g", r.IntN(8))}, "size": fmt.Sprint(r.IntN(9000)),
			},
		}
		if r.IntN(10) > 0 {
			v.attributes["cache"] = fmt.Sprint("c", r.IntN(3))
		}
		plant(v, r)
		all[i] = v
	}
	return all
}

func (all visits) Sample(_ context.Context, query storage.SampleQuery) (storage.Sample, error) {
	var found []storage.SampledRequest
	for i, v := range all {
		fails := func(c storage.Condition) bool { return !c.Holds(v.row()[table.Index(c.Column.Name)]) }
		if v.start.Before(query.Range.From) || !v.start.Before(query.Range.To) || slices.ContainsFunc(query.Conditions, fails) {
			continue
		}
		sampled := storage.SampledRequest{Start: v.start, Name: v.name, DurationMS: v.ms(), Weight: v.weight, Failed: v.failed}
		binary.BigEndian.PutUint64(sampled.Ref.Trace[:], uint64(i))
		found = append(found, sampled)
	}
	if len(found) <= query.Size {
		return storage.Sample{Requests: found, Share: 1}, nil
	}
	rand.New(rand.NewPCG(2, 2)).Shuffle(len(found), func(i, j int) { found[i], found[j] = found[j], found[i] })
	return storage.Sample{Requests: found[:query.Size], Share: float64(query.Size) / float64(len(found))}, nil
}

func (all visits) Profiles(_ context.Context, _ *storage.Table, refs []storage.RequestRef) ([]storage.Profile, error) {
	profiles := make([]storage.Profile, len(refs))
	for i, ref := range refs {
		v := all[binary.BigEndian.Uint64(ref.Trace[:])]
		if v.deleted {
			continue
		}
		p := storage.Profile{Row: v.row(), Root: pcommon.NewMap(), Resource: pcommon.NewMap()}
		if err := p.Root.FromRaw(v.attributes); err != nil {
			return nil, err
		}
		p.Root.PutStr("elastic.outcome", fmt.Sprint(v.failed))
		p.Root.PutInt("elastic.span_count.started", v.queries)
		p.Root.PutDouble("labels.render_ms", v.ownMS)
		if v.failed {
			p.Root.PutInt("http.response.status_code", 500)
			p.Root.PutStr("error.type", "Timeout")
		}
		p.Resource.PutStr("service.instance.id", "id-of-"+v.host)
		p.Resource.PutStr("host.name", v.host)
		if !v.notSummarized {
			p.Calls = &model.RequestCalls{OwnTime: int64(v.ownMS * 1e6), Calls: []model.RequestCall{
				{CallKey: model.CallKey{Type: model.Database, Callee: "postgresql", Statement: "SELECT ?"}, Count: v.queries, Total: v.queries * 2e6},
				{CallKey: model.CallKey{Callee: "bank"}, Count: 1, Total: int64(v.bankMS * 1e6)},
			}}
		}
		profiles[i] = p
	}
	return profiles, nil
}

func (all visits) explain(t *testing.T, kind Kind) Explanation {
	t.Helper()
	explanation, err := Explain(t.Context(), all, Query{
		Selection: storage.Selection{Table: table, Range: day}, Select: kind, Since: noon,
		Band: Band{Window: storage.Range{From: noon, To: day.To}, MinMS: 300, MaxMS: 600},
	})
	require.NoError(t, err)
	return explanation
}

func words(t Trait) string {
	if t.Null {
		return t.Key + string(t.Operator) + "null"
	}
	return t.Key + string(t.Operator) + t.Value
}

func (e Explanation) words() (all []string) {
	for _, f := range e.Findings {
		all = append(all, words(f.Trait))
	}
	return all
}

func slowIf(has func(*visit) bool) func(*visit, *rand.Rand) {
	return func(v *visit, _ *rand.Rand) {
		if has(v) {
			v.ownMS += 400
		}
	}
}

func TestPlantedCausesAreFoundAndNothingElse(t *testing.T) {
	for name, c := range map[string]struct {
		kind  Kind
		plant func(*visit, *rand.Rand)
		want  []string
		time  string
	}{
		"a value":           {Slow, slowIf(func(v *visit) bool { return v.attributes["tenant"] == "t-7" }), []string{"tenant=t-7"}, OwnTime},
		"an item of a list": {Slow, slowIf(func(v *visit) bool { return v.attributes["flags"].([]any)[1] == "g3" }), []string{"flags=g3"}, OwnTime},
		"absence":           {Slow, slowIf(func(v *visit) bool { return v.attributes["cache"] == nil }), []string{"cache=null"}, OwnTime},
		"a column":          {Slow, slowIf(func(v *visit) bool { return v.warehouse == "w2" }), []string{"warehouse=w2"}, OwnTime},
		"two causes": {Slow, slowIf(func(v *visit) bool { return v.attributes["tenant"] == "t-7" || v.attributes["tenant"] == "t-9" }),
			[]string{"tenant=t-7", "tenant=t-9"}, OwnTime},
		"two conditions together": {Slow, slowIf(func(v *visit) bool { return v.warehouse == "w2" && v.attributes["beta"] == true }),
			[]string{"warehouse=w2", "beta=true"}, OwnTime},
		"presence": {Slow, func(v *visit, r *rand.Rand) {
			if r.IntN(30) == 0 {
				v.attributes["coupon"], v.bankMS = fmt.Sprint("c", r.Uint64()), 300
			}
		}, []string{"coupon!=null"}, "bank"},
		"a weak cause": {Slow, func(v *visit, _ *rand.Rand) {
			if v.host == "web-1" {
				v.ownMS *= 1.4
			}
		}, []string{"host.name=web-1"}, OwnTime},
		"a cause and what goes with it": {Slow, func(v *visit, r *rand.Rand) {
			v.attributes["plan"] = []string{"free", "free", "free", "gold"}[r.IntN(4)]
			if v.attributes["tenant"] == "t-7" {
				v.attributes["plan"], v.ownMS = "gold", 400
			}
		}, []string{"tenant=t-7"}, OwnTime},
		"a deploy": {Since, func(v *visit, _ *rand.Rand) {
			v.attributes["service.version"], v.attributes["order_id"] = "1", v.start.Unix()
			if !v.start.Before(noon) {
				v.attributes["service.version"], v.queries = "2", 9
			}
		}, []string{"service.version=2"}, "SELECT ?"},
		"a failing host": {Failed, func(v *visit, r *rand.Rand) { v.failed = v.failed || v.host == "web-2" && r.IntN(2) == 0 }, []string{"host.name=web-2"}, ""},
		"a band": {InBand, func(v *visit, _ *rand.Rand) {
			switch v.attributes["tenant"] {
			case "t-1":
				v.bankMS = 400
			case "t-2":
				v.bankMS = 900
			}
		}, []string{"tenant=t-1"}, "bank"},
	} {
		t.Run(name, func(t *testing.T) {
			got := traffic(1, 6000, c.plant).explain(t, c.kind)
			assert.ElementsMatch(t, c.want, got.words())
			if c.time != "" {
				require.NotEmpty(t, got.Time)
				assert.Equal(t, c.time, got.Time[0].Name)
			}
		})
	}
}

func TestNumbersGetOneThreshold(t *testing.T) {
	got := traffic(1, 6000, slowIf(func(v *visit) bool { return v.attributes["items"].(int) >= 95 })).explain(t, Slow)
	require.Len(t, got.Findings, 1)
	assert.Regexp(t, `^items>=9[456]$`, got.words()[0])
}

func TestRareFailuresAreAllCompared(t *testing.T) {
	failures := 0
	got := traffic(1, 30_000, func(v *visit, r *rand.Rand) {
		v.failed = v.attributes["tenant"] == "t-3" && r.IntN(80) == 0
		if v.failed {
			failures++
		}
	}).explain(t, Failed)
	assert.Equal(t, []string{"tenant=t-3"}, got.words())
	assert.Equal(t, failures, got.Selected.Compared)
	assert.Equal(t, maxBaseline, got.Baseline.Compared)
	assert.InDelta(t, 30_000-failures, got.Baseline.Stored, 0.5)
}

func TestTraitsOfTheSameRequestsAreOneFinding(t *testing.T) {
	got := traffic(1, 2000, func(v *visit, _ *rand.Rand) { v.failed = v.host == "web-2" }).explain(t, Failed)
	require.Equal(t, []string{"host.name=web-2"}, got.words())
	f := got.Findings[0]
	require.Len(t, f.Aliases, 2)
	assert.Equal(t, []string{"host_name=web-2", "service.instance.id=id-of-web-2"}, []string{words(f.Aliases[0]), words(f.Aliases[1])})
	assert.Equal(t, []float64{1, 0, 500, 0}, []float64{f.Selected, f.Baseline, float64(f.SelectedCount), float64(f.BaselineCount)})
}

func TestSharesAndTimesAreWeighted(t *testing.T) {
	n := 0
	got := traffic(1, 2000, func(v *visit, _ *rand.Rand) {
		n++
		v.failed, v.bankMS = n%10 == 0, 5
		if n%20 == 0 {
			v.attributes["region"], v.weight, v.bankMS = "south", 9, 105
		}
	}).explain(t, Failed)
	i := slices.Index(got.words(), "region=south")
	require.GreaterOrEqual(t, i, 0, got.words())
	assert.InDelta(t, 0.9, got.Findings[i].Selected, 1e-9)
	assert.Equal(t, "bank", got.Time[0].Name)
	assert.InDelta(t, 90, got.Time[0].ExtraMS(), 1e-6)
}

func TestSlowIsJudgedByEachName(t *testing.T) {
	got := traffic(1, 6000, func(v *visit, r *rand.Rand) {
		switch r.IntN(3) {
		case 0:
			v.name, v.ownMS, v.attributes["kind"] = "report", v.ownMS*100, "report"
		case 1:
			v.name, v.attributes["kind"] = fmt.Sprint("GET /", r.Uint64()), "unnamed"
		}
	}).explain(t, Slow)
	assert.Empty(t, got.words())
	assert.InDelta(t, 200, got.Selected.Compared, 10)
}

func TestNoiseIsSilent(t *testing.T) {
	for _, kind := range []Kind{Slow, Failed, Since} {
		silent := 0
		for seed := range uint64(100) {
			noise := traffic(seed, 300+10*int(seed), func(v *visit, r *rand.Rand) { v.weight = []float64{1, 1, 10}[r.IntN(3)] })
			got := noise.explain(t, kind)
			require.Greater(t, got.Tried, 100)
			if len(got.Findings) == 0 {
				silent++
			}
		}
		t.Logf("%s: silent in %d of 100", kind, silent)
		assert.GreaterOrEqual(t, silent, 95, kind)
	}
}

func TestMissingRequestsAreLeftOut(t *testing.T) {
	assert.Equal(t, Explanation{}, visits{}.explain(t, Slow))
	assert.Empty(t, traffic(1, 100, func(v *visit, _ *rand.Rand) { v.failed = true }).explain(t, Failed).Findings)

	got := traffic(1, 400, func(v *visit, _ *rand.Rand) { v.deleted, v.notSummarized = v.host == "web-0", v.host == "web-1" }).explain(t, Since)
	assert.Equal(t, []int{150, 150, 100}, []int{got.Selected.Compared, got.Baseline.Compared, got.Unsummarized})
}

func TestChanceIsFishers(t *testing.T) {
	// The lady tasting tea: all four cups right is 1 in 70, and three or more 17 in 70.
	assert.InDelta(t, 1.0/70, counts{selected: 4, baseline: 4, selectedWith: 4}.chance(), 1e-12)
	assert.InDelta(t, 17.0/70, counts{selected: 4, baseline: 4, selectedWith: 3, baselineWith: 1}.chance(), 1e-12)
}
