package summary

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// maxValues bounds the values that one answer keeps apart. Further ones count under [storage.Other].
const maxValues = 250_000

// Statistics answers a [storage.StatisticsQuery].
type Statistics struct {
	query storage.StatisticsQuery
	timeline
	filter   filter
	coverage storage.Coverage
	values   map[storage.Value]*stepped[totals]
}

type totals struct {
	counts
	measure measured
}

func (t *totals) merge(other *totals) {
	t.add(other.counts)
	t.measure.merge(&other.measure)
}

// NewStatistics begins an answer over a range that starts on a whole second, in steps of whole seconds.
func NewStatistics(query storage.StatisticsQuery, counted storage.Range, step time.Duration) *Statistics {
	s := &Statistics{
		query: query, timeline: timeline{counted, step}, filter: filter{conditions: query.Conditions},
		coverage: storage.Coverage{Counted: counted}, values: map[storage.Value]*stepped[totals]{},
	}
	if query.By != nil {
		s.filter.by = query.By.Name
	}
	return s
}

func (s *Statistics) wantsDistribution() bool {
	return s.query.Measure != nil && (s.query.Distribution || keepsDistribution(s.query.Measure))
}

func (s *Statistics) totalsAt(step int, by dimension) *totals {
	if s.values[by.Value] == nil && len(s.values) >= maxValues {
		by = overflow
	}
	s.coverage.Overflowed = s.coverage.Overflowed || by.overflowed
	if s.values[by.Value] == nil {
		s.values[by.Value] = new(stepped[totals])
	}
	return s.values[by.Value].at(step)
}

// AddRequest adds a request that the query selects, with its values of the query's By and Measure.
func (s *Statistics) AddRequest(start time.Time, weight float64, failed bool, by, measure storage.Value) {
	if step := s.stepAt(start); step >= 0 {
		to := s.totalsAt(step, dimension{Value: by})
		to.add(countsOf(1, weight, failed))
		to.measure.addValue(measure, weight, s.wantsDistribution())
	}
}

// AddBlob adds the groups that the query selects from a blob of requests' totals. After an error the answer is void.
func (s *Statistics) AddBlob(stored Blob) error {
	b, err := openBlob(stored.Bucket, stored.Data)
	if err != nil {
		return err
	}
	place, hasMeasure := s.findMeasure(decodeNames(b.contents))
	hasDimensions := s.filter.begin(b)
	if !stored.Archived && (!hasMeasure || !hasDimensions) {
		return ErrNeedsRows
	}
	return b.eachGroup(func(g *storedGroup) error {
		step, v := s.stepAt(g.start), s.filter.judge(g)
		switch {
		case step < 0:
		case v.unknown && !stored.Archived:
			return ErrNeedsRows
		case v.unknown:
			s.coverage.DeletedLeftOut = true
		case v.holds:
			to := s.totalsAt(step, v.by)
			to.add(g.counts)
			for range place {
				g.payload.mergeInto(nil, false)
			}
			if place >= 0 {
				g.payload.mergeInto(&to.measure, s.wantsDistribution())
			}
		}
		return nil
	})
}

// findMeasure returns the place of the query's measure in a blob, or -1, and whether the blob has all that is wanted of it.
func (s *Statistics) findMeasure(names []string) (place int, complete bool) {
	if s.query.Measure == nil {
		return -1, true
	}
	if place = slices.Index(names, s.query.Measure.Name+withDistribution); place >= 0 {
		return place, true
	}
	place = slices.Index(names, s.query.Measure.Name)
	return place, place >= 0 && !s.wantsDistribution()
}

// AddTotals adds a group from statistics that have no distributions, if the query selects it. It has the values of the named dimensions.
func (s *Statistics) AddTotals(start time.Time, names []string, values []storage.Value, t storage.Totals) {
	of := make([]dimension, len(values))
	for i, value := range values {
		of[i].Value = value
	}
	step, v := s.stepAt(start), s.filter.decide(names, of)
	if step < 0 || !v.holds {
		return
	}
	to := s.totalsAt(step, v.by)
	to.add(countsOf(t.Count, t.Weighted, valueOf(names, of, fixedDimensions[atFailed]).Bool()))
	if !math.IsNaN(t.Sum) {
		to.measure.add(moments{count: t.Measured, sum: t.Sum, min: t.Min, max: t.Max})
	}
}

// Result ends the answer.
func (s *Statistics) Result() storage.Statistics {
	result := storage.Statistics{Coverage: s.coverage, Step: s.step}
	var total totals
	groups := make([]storage.Group, 0, len(s.values))
	for value, steps := range s.values {
		var sum totals
		for _, part := range *steps {
			sum.merge(&part.value)
		}
		total.merge(&sum)
		groups = append(groups, storage.Group{Value: value, Totals: s.export(&sum)})
	}
	s.sort(groups)
	isGrouped := s.query.By != nil || s.query.ByAttribute != ""
	length := len(storage.NewSeries(s.counted, s.step))
	all, others := make([]totals, length), make([]totals, length)
	for i := range groups {
		own := others
		hasSeries := isGrouped && i < min(s.query.MaxSeries, s.query.MaxGroups)
		if hasSeries {
			own = make([]totals, length)
		}
		for _, part := range *s.values[groups[i].Value] {
			own[part.step].merge(&part.value)
			all[part.step].merge(&part.value)
		}
		if hasSeries {
			groups[i].Series = s.exportSeries(own)
		}
	}
	if isGrouped && len(groups) > 0 {
		result.Groups, result.Truncated = slices.Clone(groups[:min(len(groups), s.query.MaxGroups)]), len(groups) > s.query.MaxGroups
	}
	result.Total, result.Series, result.Others = s.export(&total), s.exportSeries(all), s.exportSeries(others)
	return result
}

// sort follows [storage.GroupOrder]. A missing total is NaN, which cmp.Compare takes for the least.
func (s *Statistics) sort(groups []storage.Group) {
	ranks := make(map[storage.Value]float64, len(groups))
	for _, g := range groups {
		ranks[g.Value] = s.query.Order.Of(g.Totals)
	}
	slices.SortFunc(groups, func(a, b storage.Group) int {
		return cmp.Or(cmp.Compare(ranks[b.Value], ranks[a.Value]), cmp.Compare(b.Count, a.Count), a.Value.Compare(b.Value))
	})
}

func (s *Statistics) exportSeries(steps []totals) storage.Series {
	series := make(storage.Series, len(steps))
	for i := range steps {
		series[i] = s.export(&steps[i])
	}
	return series
}

// export gives a flagged measure the totals that its flags ask for, as the views of statistics have them, and any other all.
func (s *Statistics) export(t *totals) storage.Totals {
	out := storage.NoTotals()
	out.Count, out.Failed, out.Weighted, out.WeightedFailed, out.Measured = t.stored, t.failed, t.weighted, t.weightedFailed, t.stored
	if s.query.Measure == nil {
		return out
	}
	flags := s.query.Measure.Measure
	if flags.Count || !flags.Sum {
		out.Measured = t.measure.count
	}
	if t.measure.count == 0 {
		return out
	}
	out.Sum = t.measure.sum
	if flags.Min || !flags.Sum {
		out.Min = t.measure.min
	}
	if flags.Max || !flags.Sum {
		out.Max = t.measure.max
	}
	if s.wantsDistribution() {
		out.Distribution = &t.measure.distribution
	}
	return out
}
