package explain

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// maxListItems of a list are looked at.
	maxListItems = 32
	// A number is cut at this many quantiles, if it has at least minDistinctNumbers values.
	thresholds, minDistinctNumbers = 32, 4
)

// Trait is something that a request has or lacks, in the terms of a filter.
type Trait struct {
	// Key names an attribute of the root span or its resource, or else Column if that is set.
	Key    string
	Column *storage.Column
	// Operator is Equal, AtLeast or Less. With Null it is Equal for no value, and Unequal for any value.
	Operator storage.Operator
	Value    string
	Null     bool
}

func (t Trait) isThreshold() bool { return t.Operator == storage.AtLeast || t.Operator == storage.Less }

// candidate is a trait with the places of the requests that have it.
type candidate struct {
	Trait
	members []int
}

// field gathers the values of one attribute or column. Requests are added in the order of their places.
type field struct {
	name    Trait
	present []int
	byValue map[string][]int
	// numbers has one for each present request, unless the field has other values too.
	numbers    []placedNumber
	notNumeric bool
}

type placedNumber struct {
	place int
	value float64
}

// candidatesOf returns every trait that is worth a test. It does not know which requests are selected,
// as a choice that did would make chance look significant.
func candidatesOf(query Query, requests []request) (candidates []candidate) {
	for _, f := range slices.Concat(columnFields(query, requests), attributeFields(query.Select, requests)) {
		candidates = append(candidates, f.valueCandidates(len(requests))...)
		candidates = append(candidates, f.thresholdCandidates()...)
	}
	return candidates
}

func newField(name Trait) *field {
	return &field{name: name, byValue: map[string][]int{}, notNumeric: isIdentifier(name.Key)}
}

func columnFields(query Query, requests []request) (fields []*field) {
	for at, column := range query.Table.Columns {
		if columnRestates(query.Table, column, query.Select) {
			continue
		}
		f := newField(Trait{Key: column.Name, Column: column})
		f.notNumeric = f.notNumeric || !isQuantity(column)
		for place, r := range requests {
			if !r.Row[at].IsNull() {
				f.add(place, r.Row[at].String())
			}
		}
		fields = append(fields, f)
	}
	return fields
}

func attributeFields(selection Kind, requests []request) (fields []*field) {
	// A key that restates the selection has a nil field.
	byKey := map[string]*field{}
	for place, r := range requests {
		for _, attributes := range []pcommon.Map{r.Root, r.Resource} {
			for key, value := range attributes.All() {
				f, known := byKey[key]
				if !known && !attributeRestates(key, selection) {
					f = newField(Trait{Key: key})
					fields = append(fields, f)
				}
				if !known {
					byKey[key] = f
				}
				if f != nil {
					f.addAttribute(place, value)
				}
			}
		}
	}
	return fields
}

func (f *field) addAttribute(place int, value pcommon.Value) {
	if value.Type() != pcommon.ValueTypeSlice {
		f.add(place, value.AsString())
		return
	}
	for i := range min(value.Slice().Len(), maxListItems) {
		f.add(place, value.Slice().At(i).AsString())
	}
}

func (f *field) add(place int, text string) {
	isFirst := !endsWith(f.present, place)
	if isFirst {
		f.present = append(f.present, place)
	}
	// Longer text may have been cut, and no filter would find it.
	if len(text) <= storage.ProfileText && !endsWith(f.byValue[text], place) {
		f.byValue[text] = append(f.byValue[text], place)
	}
	if f.notNumeric {
		return
	}
	number, err := strconv.ParseFloat(text, 64)
	f.notNumeric = err != nil || !isFirst || math.IsNaN(number) || math.IsInf(number, 0)
	f.numbers = append(f.numbers, placedNumber{place: place, value: number})
}

func endsWith(places []int, place int) bool { return len(places) > 0 && places[len(places)-1] == place }

// valueCandidates leaves out what one request has, or all have: neither can stand out.
func (f *field) valueCandidates(requests int) (candidates []candidate) {
	maps.DeleteFunc(f.byValue, func(text string, members []int) bool {
		return len(members) == 1 || len(members) == requests || !storage.IsStorable(text)
	})
	hasOneValue := false
	for _, text := range slices.Sorted(maps.Keys(f.byValue)) {
		trait := f.name
		trait.Operator, trait.Value = storage.Equal, text
		candidates = append(candidates, candidate{Trait: trait, members: f.byValue[text]})
		hasOneValue = hasOneValue || len(f.byValue[text]) == len(f.present)
	}
	if len(f.present) < 2 || len(f.present) == requests {
		return candidates
	}
	absent, present := f.name, f.name
	absent.Operator, absent.Null = storage.Equal, true
	present.Operator, present.Null = storage.Unequal, true
	candidates = append(candidates, candidate{Trait: absent, members: complement(f.present, requests)})
	if !hasOneValue {
		candidates = append(candidates, candidate{Trait: present, members: f.present})
	}
	return candidates
}

func complement(places []int, requests int) []int {
	others := make([]int, 0, requests-len(places))
	for place := range requests {
		if len(places) > 0 && places[0] == place {
			places = places[1:]
		} else {
			others = append(others, place)
		}
	}
	return others
}

func (f *field) thresholdCandidates() (candidates []candidate) {
	if f.notNumeric {
		return nil
	}
	slices.SortFunc(f.numbers, func(a, b placedNumber) int { return cmp.Compare(a.value, b.value) })
	places := make([]int, len(f.numbers))
	// rises are the positions at which a greater value begins.
	var rises []int
	for i, number := range f.numbers {
		places[i] = number.place
		if i > 0 && number.value > f.numbers[i-1].value {
			rises = append(rises, i)
		}
	}
	if len(rises)+1 < minDistinctNumbers {
		return nil
	}
	previous := math.MinInt / 2
	for _, cut := range rises {
		if len(rises) > thresholds && cut-previous < len(places)/thresholds {
			continue
		}
		previous = cut
		above, below := f.name, f.name
		above.Operator, above.Value = storage.AtLeast, strconv.FormatFloat(f.numbers[cut].value, 'f', -1, 64)
		below.Operator, below.Value = storage.Less, above.Value
		candidates = append(candidates, candidate{Trait: above, members: places[cut:]}, candidate{Trait: below, members: places[:cut]})
	}
	return candidates
}
