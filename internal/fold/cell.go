package fold

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// gathering is how a request keeps the hits of a slot. Each way gives the same
// result in any order.
type gathering uint8

const (
	gatherNothing gathering = iota
	gatherPresence
	gatherFirst
	gatherLast
	gatherLongest // a hit's tie is its duration
	gatherLeast
	gatherGreatest
	gatherSum
	gatherAll
)

// A cell holds one slot's hits for one request.
type cell struct {
	present bool
	// chosen is the one hit that the gathering keeps.
	chosen hit
	sum    wideSum
	all    []hit
}

func (c *cell) add(gather gathering, h *hit) {
	switch gather {
	case gatherFirst:
		if !c.present || compareHits(h, &c.chosen) < 0 {
			c.chosen = *h
		}
	case gatherLast:
		if !c.present || compareHits(h, &c.chosen) > 0 {
			c.chosen = *h
		}
	case gatherLongest:
		if !c.present || cmp.Or(cmp.Compare(c.chosen.tie, h.tie), compareHits(h, &c.chosen)) < 0 {
			c.chosen = *h
		}
	case gatherLeast, gatherGreatest:
		order := cmp.Or(cmp.Compare(h.value.Int, c.chosen.value.Int), cmp.Compare(h.value.Float, c.chosen.value.Float))
		if !c.present || c.chosen.value.Null || !h.value.Null && order != 0 && (order < 0) == (gather == gatherLeast) {
			c.chosen = *h
		}
	case gatherSum:
		c.sum.add(h.value)
	case gatherAll:
		c.all = append(c.all, *h)
	case gatherNothing, gatherPresence:
	}
	c.present = true
}

// compareHits goes by event time, and never finds two hits of a slot equal.
func compareHits(a, b *hit) int {
	if a.at != b.at {
		return cmp.Compare(a.at, b.at)
	}
	return cmp.Or(cmp.Compare(a.tie, b.tie), bytes.Compare(a.span[:], b.span[:]),
		cmp.Compare(a.occurrence, b.occurrence), cmp.Compare(a.value.Int, b.value.Int))
}

func (c *cell) inOrder() []hit {
	slices.SortFunc(c.all, func(a, b hit) int { return compareHits(&a, &b) })
	return c.all
}

func (c *cell) sumOfDoubles() Value {
	total := null
	for _, h := range c.inOrder() {
		if !h.value.Null {
			total = Value{Float: total.Float + h.value.Float}
		}
	}
	if !isFinite(total.Float) {
		return null
	}
	return total
}

// elapsed returns the time that at least one hit covers. Dropped calls have no place in time, so theirs is added.
func (c *cell) elapsed() Value {
	var sum wideSum
	covered := int64(math.MinInt64)
	for _, h := range c.inOrder() {
		if h.occurrence < 0 {
			sum.add(h.value)
			continue
		}
		end := h.at + min(h.value.Int, math.MaxInt64-h.at)
		sum.add(Value{Int: max(0, end-max(h.at, covered))})
		covered = max(covered, end)
	}
	return sum.value()
}

// wideSum has 128 bits, so that whether a sum overflows depends on the total
// and not on the order.
type wideSum struct {
	high     int64
	low      uint64
	hasTerms bool
}

func (s *wideSum) add(term Value) {
	if term.Null {
		return
	}
	var carry uint64
	s.low, carry = bits.Add64(s.low, uint64(term.Int), 0)
	s.high += term.Int>>63 + int64(carry)
	s.hasTerms = true
}

func (s *wideSum) value() Value {
	if !s.hasTerms || s.high != int64(s.low)>>63 {
		return null
	}
	return Value{Int: int64(s.low)}
}
