package summary

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// The limits of one part. All but maxGroups hold for each service by itself, so that one with URLs for names starves no other.
const (
	maxGroupsOfService   = 500
	maxGroups            = 10_000
	maxCallKeysOfService = 500
	maxCalleesOfService  = 100
)

// limitGroups keeps the busiest combinations of dimensions. The others first lose their name and
// the definition's own dimensions, and if there are still too many, all but whether they failed.
func (p *Part) limitGroups() {
	p.overflowGroups(maxGroupsOfService, atName, func(of []dimension) storage.Value { return of[atService].Value })
	p.overflowGroups(maxGroups, atService, func([]dimension) storage.Value { return storage.Value{} })
}

func (p *Part) overflowGroups(limit, firstLost int, ownerOf func([]dimension) storage.Value) {
	if len(p.groups) <= limit {
		return
	}
	sizes := map[string]float64{}
	for key, g := range p.groups {
		sizes[key.dimensions] += float64(g.stored)
	}
	kept, renamed := map[storage.Value]int{}, map[string]string{}
	for _, encoded := range largestFirst(sizes, strings.Compare) {
		of := decodeDimensions([]byte(encoded))
		owner := ownerOf(of)
		kept[owner]++
		if kept[owner] > limit {
			for i := firstLost; i < len(of); i++ {
				of[i] = overflow
			}
			renamed[encoded] = encodeDimensions(of)
		}
	}
	for _, key := range slices.Collect(maps.Keys(p.groups)) {
		if to, lost := renamed[key.dimensions]; lost && to != key.dimensions {
			p.moveGroup(key, groupKey{minute: key.minute, dimensions: to})
		}
	}
}

func (p *Part) moveGroup(from, to groupKey) {
	moved, into := p.groups[from], p.groups[to]
	delete(p.groups, from)
	if into == nil {
		p.groups[to] = moved
		return
	}
	into.add(moved.counts)
	for i := range moved.measures {
		into.measures[i].merge(&moved.measures[i])
	}
	for key, totals := range moved.calls {
		into.callTotalsOf(key).merge(totals)
	}
}

// limitCalls keeps each service's costliest callees, and then its costliest statements.
func (p *Part) limitCalls() {
	byService := map[storage.Value][]*group{}
	for key, g := range p.groups {
		service := decodeDimensions([]byte(key.dimensions))[atService].Value
		byService[service] = append(byService[service], g)
	}
	for _, groups := range byService {
		overflowCalls(groups, maxCalleesOfService, withoutStatement, func(key model.CallKey) model.CallKey {
			key.Callee, key.ToService = storage.Other, false
			return key
		})
		overflowCalls(groups, maxCallKeysOfService, func(key model.CallKey) model.CallKey { return key }, func(key model.CallKey) model.CallKey {
			if key.Statement != "" {
				key.Statement = storage.Other
			}
			return key
		})
	}
}

// overflowCalls ranks the keys as rankedAs gives them, and renames those past the limit.
func overflowCalls(groups []*group, limit int, rankedAs, rename func(model.CallKey) model.CallKey) {
	costs := map[model.CallKey]float64{}
	for _, g := range groups {
		for key, totals := range g.calls {
			costs[rankedAs(key)] += totals.TotalMS
		}
	}
	if len(costs) <= limit {
		return
	}
	for _, key := range largestFirst(costs, compareCallKeys)[limit:] {
		delete(costs, key)
	}
	for _, g := range groups {
		for _, key := range slices.Collect(maps.Keys(g.calls)) {
			if _, kept := costs[rankedAs(key)]; !kept && rename(key) != key {
				g.callTotalsOf(rename(key)).merge(g.calls[key])
				delete(g.calls, key)
			}
		}
	}
}

func largestFirst[K comparable](sizes map[K]float64, tie func(a, b K) int) []K {
	return slices.SortedFunc(maps.Keys(sizes), func(a, b K) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), tie(a, b)) })
}

func compareCallKeys(a, b model.CallKey) int {
	return cmp.Or(strings.Compare(a.Callee, b.Callee), strings.Compare(a.Statement, b.Statement), cmp.Compare(a.Type, b.Type),
		strings.Compare(a.Kind(), b.Kind()))
}
