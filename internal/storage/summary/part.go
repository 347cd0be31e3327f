package summary

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// Part is the summary of some requests that started in one bucket.
type Part struct {
	shape  Shape
	bucket time.Time
	// byMinute keeps the bucket's minutes apart, as short ranges need it.
	byMinute bool
	groups   map[groupKey]*group
	scratch  []byte
}

type groupKey struct {
	minute     int64
	dimensions string
}

type group struct {
	counts
	measures []measured
	calls    map[model.CallKey]*callTotals
}

func (g *group) callTotalsOf(key model.CallKey) *callTotals {
	if g.calls == nil {
		g.calls = map[model.CallKey]*callTotals{}
	}
	if g.calls[key] == nil {
		g.calls[key] = &callTotals{}
	}
	return g.calls[key]
}

// NewPart returns an empty part of the bucket that starts at that time.
func NewPart(shape Shape, bucket time.Time, byMinute bool) *Part {
	return &Part{shape: shape, bucket: bucket, byMinute: byMinute, groups: map[groupKey]*group{}}
}

func (p *Part) groupAt(start time.Time, dimensions []byte) *group {
	var minute int64
	if p.byMinute {
		minute = int64(start.Sub(p.bucket) / time.Minute)
	}
	if g := p.groups[groupKey{minute, string(dimensions)}]; g != nil {
		return g
	}
	g := &group{measures: make([]measured, len(p.shape.Measures))}
	p.groups[groupKey{minute, string(dimensions)}] = g
	return g
}

// Add adds a request of the part's bucket.
func (p *Part) Add(request *Request) {
	p.scratch = p.scratch[:0]
	for _, value := range request.Values[:len(p.shape.Dimensions)] {
		p.scratch = appendDimension(p.scratch, dimension{Value: value})
	}
	g := p.groupAt(request.Start, p.scratch)
	g.add(countsOf(1, request.Weight, request.Values[atFailed].Bool()))
	for i, value := range request.Values[len(p.shape.Dimensions):] {
		g.measures[i].addValue(value, request.Weight, keepsDistribution(p.shape.Measures[i]))
	}
	if request.Calls == nil {
		g.withoutCalls++
	} else {
		addCalls(request, g.callTotalsOf)
	}
}

// Merge adds the blobs of another part of the same bucket; calls may be nil. A column that they lack counts as NULL.
func (p *Part) Merge(requests, calls []byte) error {
	b, err := openBlob(p.bucket, requests)
	if err != nil {
		return err
	}
	var places []int
	for _, name := range decodeNames(b.contents) {
		name = strings.TrimSuffix(name, withDistribution)
		places = append(places, slices.IndexFunc(p.shape.Measures, func(c *storage.Column) bool { return c.Name == name }))
	}
	err = p.mergeGroups(b, func(to *group, from *storedGroup) error {
		to.add(from.counts)
		for _, place := range places {
			if place < 0 {
				from.payload.mergeInto(nil, false)
			} else {
				from.payload.mergeInto(&to.measures[place], true)
			}
		}
		return nil
	})
	if err != nil || calls == nil {
		return err
	}
	b, err = openBlob(p.bucket, calls)
	if err != nil {
		return err
	}
	keys := decodeCallKeys(b.contents)
	return p.mergeGroups(b, func(to *group, from *storedGroup) error {
		return from.eachCall(keys, func(key model.CallKey, totals *callTotals, bins []byte) error {
			merged := to.callTotalsOf(key)
			merged.merge(totals)
			return merged.durations.MergeEncoded(bins)
		})
	})
}

func (p *Part) mergeGroups(b *blob, merge func(to *group, from *storedGroup) error) error {
	names := decodeNames(b.dimensions)
	return b.eachGroup(func(from *storedGroup) error {
		stored := decodeDimensions(from.dimensions)
		p.scratch = p.scratch[:0]
		for _, column := range p.shape.Dimensions {
			p.scratch = appendDimension(p.scratch, valueOf(names, stored, column.Name))
		}
		return merge(p.groupAt(from.start, p.scratch), from)
	})
}

func valueOf(names []string, dimensions []dimension, name string) dimension {
	if i := slices.Index(names, name); i >= 0 && i < len(dimensions) {
		return dimensions[i]
	}
	return dimension{}
}

// Encode returns the part's two blobs. What is past the limits on groups and calls overflows first.
func (p *Part) Encode() (requests, calls []byte) {
	p.limitGroups()
	p.limitCalls()
	head := appendNames(appendInt(nil, blobVersion), p.shape.Dimensions, func(*storage.Column) string { return "" })
	requests = appendNames(slices.Clone(head), p.shape.Measures, func(c *storage.Column) string {
		if keepsDistribution(c) {
			return withDistribution
		}
		return ""
	})
	var keys, groups, payload []byte
	indexes := map[model.CallKey]int64{}
	for _, key := range slices.SortedFunc(maps.Keys(p.groups), compareGroupKeys) {
		g := p.groups[key]
		payload = payload[:0]
		for i := range g.measures {
			payload = g.measures[i].append(payload)
		}
		requests = appendGroup(requests, key, g.counts, payload)

		payload = payload[:0]
		for call, totals := range g.calls {
			if _, listed := indexes[call]; !listed {
				indexes[call], keys = int64(len(indexes)), appendCallKey(keys, call)
			}
			payload = totals.append(appendInt(payload, indexes[call]))
		}
		groups = appendGroup(groups, key, g.counts, payload)
	}
	return requests, append(appendBytes(head, keys), groups...)
}

func compareGroupKeys(a, b groupKey) int {
	return cmp.Or(cmp.Compare(a.minute, b.minute), strings.Compare(a.dimensions, b.dimensions))
}

// CallRowKey says whose calls a [CallRow] has.
type CallRowKey struct {
	Service, Environment, RequestName storage.Value
	model.CallKey
}

// CallRow is a row of the view calls_statistics.
type CallRow struct {
	storage.CallTotals
	MaxMS float64
}

// CallRows returns the part's calls at the grain of that view. Call it after Encode, so that it has the same limits.
func (p *Part) CallRows() map[CallRowKey]CallRow {
	rows := map[CallRowKey]CallRow{}
	for key, g := range p.groups {
		of := decodeDimensions([]byte(key.dimensions))
		for call, totals := range g.calls {
			rowKey := CallRowKey{Service: of[atService].Value, Environment: of[atEnvironment].Value, RequestName: of[atName].Value, CallKey: call}
			row := rows[rowKey]
			row.Add(totals.CallTotals)
			row.MaxMS = max(row.MaxMS, totals.slowest.ms)
			rows[rowKey] = row
		}
	}
	return rows
}
