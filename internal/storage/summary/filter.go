package summary

import (
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// Blob is a stored blob of a [Part].
type Blob struct {
	Bucket time.Time
	Data   []byte
	// Archived says that its rows are gone. What it cannot answer is then left out, in place of [ErrNeedsRows].
	Archived bool
}

// filter decides which groups of blobs a question counts. Many blobs have the same groups, so it remembers its verdicts.
type filter struct {
	conditions storage.Conditions
	// by names the dimension whose value a verdict gives, if any.
	by string

	header   string
	names    []string
	verdicts map[string]verdict
}

type verdict struct {
	// unknown is set if a condition is on a value that overflowed, and no other rules the group out.
	holds, unknown bool
	by             dimension
}

const maxVerdicts = 100_000

// begin reports whether the blob has all the dimensions that the question needs. Those that it lacks read as NULL.
func (f *filter) begin(b *blob) (complete bool) {
	if f.verdicts == nil || f.header != string(b.dimensions) || len(f.verdicts) > maxVerdicts {
		f.header, f.names, f.verdicts = string(b.dimensions), decodeNames(b.dimensions), map[string]verdict{}
	}
	return (f.by == "" || slices.Contains(f.names, f.by)) &&
		!slices.ContainsFunc(f.conditions, func(c storage.Condition) bool { return !slices.Contains(f.names, c.Column.Name) })
}

func (f *filter) judge(g *storedGroup) verdict {
	v, known := f.verdicts[string(g.dimensions)]
	if !known {
		v = f.decide(f.names, decodeDimensions(g.dimensions))
		f.verdicts[string(g.dimensions)] = v
	}
	return v
}

func (f *filter) decide(names []string, of []dimension) verdict {
	v := verdict{holds: true, by: valueOf(names, of, f.by)}
	for _, condition := range f.conditions {
		switch d := valueOf(names, of, condition.Column.Name); {
		case d.overflowed:
			v.holds, v.unknown = false, true
		case !condition.Holds(d.Value):
			return verdict{}
		}
	}
	return v
}

// timeline cuts the range that is counted into steps.
type timeline struct {
	counted storage.Range
	step    time.Duration
}

// stepAt returns -1 for a time outside the range.
func (t timeline) stepAt(at time.Time) int {
	if at.Before(t.counted.From) || !at.Before(t.counted.To) {
		return -1
	}
	// In seconds, since a range may be longer than a time.Duration holds.
	return int((at.Unix() - t.counted.From.Unix()) / int64(t.step/time.Second))
}

// stepped has the values of the steps that have any. A step may be there more than once.
type stepped[T any] []*atStep[T]

type atStep[T any] struct {
	step  int
	value T
}

// at looks only at the last few steps, since data comes roughly in the order of time.
func (s *stepped[T]) at(step int) *T {
	const searched = 16
	for i := len(*s) - 1; i >= max(0, len(*s)-searched); i-- {
		if (*s)[i].step == step {
			return &(*s)[i].value
		}
	}
	added := &atStep[T]{step: step}
	*s = append(*s, added)
	return &added.value
}
