package api

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/spanfold/spanfold/internal/explain"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// Explanation is what sets the selected requests apart from the others; see [explain.Explanation].
type Explanation struct {
	From        time.Time    `json:"from"`
	To          time.Time    `json:"to"`
	Select      explain.Kind `json:"select"`
	SlowAboveMS float64      `json:"slow_above_ms,omitzero"`
	Sample      SampleSizes  `json:"sample"`
	Attributes  []Finding    `json:"attributes"`
	Time        []TimeSpent  `json:"time"`
	Coverage
	// Asked is the whole question, for a page to show.
	Asked params.ExplainQuestion `json:"-"`
}

// SampleSizes say what an explanation rests on.
type SampleSizes struct {
	Selected Side `json:"selected"`
	Baseline Side `json:"baseline"`
	Tried    int  `json:"tried"`
}

// Side is the selected requests or the others. Compared of about Stored requests were read.
type Side struct {
	Compared int     `json:"compared"`
	Stored   int64   `json:"stored"`
	MeanMS   float64 `json:"mean_ms"`
}

// Trait is something that a request has.
type Trait struct {
	Key string `json:"key"`
	// Value is the value itself, a threshold such as ">=100", "(none)" or "(any)".
	Value  string `json:"value"`
	Filter Filter `json:"filter"`
}

// Filter is a parameter that lists the requests with a trait.
type Filter struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Finding is a trait with the weighted shares, and the numbers, of the compared requests that have it.
type Finding struct {
	Trait
	Selected      float64 `json:"selected"`
	Baseline      float64 `json:"baseline"`
	SelectedCount int     `json:"selected_count"`
	BaselineCount int     `json:"baseline_count"`
	// Aliases pick the same requests, or nearly so.
	Aliases []Trait `json:"aliases"`
}

// TimeSpent is what the mean request of each side spends on a statement, a callee or its own code.
type TimeSpent struct {
	Name          string  `json:"name"`
	Kind          string  `json:"kind"`
	ExtraMS       float64 `json:"extra_ms"`
	SelectedMS    float64 `json:"selected_ms"`
	BaselineMS    float64 `json:"baseline_ms"`
	SelectedCalls float64 `json:"selected_calls"`
	BaselineCalls float64 `json:"baseline_calls"`
}

// Explain compares some requests with the others; see [params.Explain].
func Explain(ctx context.Context, reader storage.Reader, values url.Values) (Explanation, error) {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return Explanation{}, err
	}
	question, err := params.Explain(values, catalog)
	if err != nil {
		return Explanation{}, err
	}
	found, err := explain.Explain(ctx, reader, question.Query)
	if err != nil {
		return Explanation{}, err
	}
	answer := Explanation{
		From: question.Range.From, To: question.Range.To, Select: question.Select, SlowAboveMS: found.SlowAboveMS, Asked: question,
		Sample:     SampleSizes{Selected: sideOf(found.Selected), Baseline: sideOf(found.Baseline), Tried: found.Tried},
		Attributes: []Finding{}, Time: []TimeSpent{}, Coverage: CoverageOf(storage.Coverage{Unsummarized: int64(found.Unsummarized)}),
	}
	answer.Notes = append(answer.Notes, answer.Sample.note(question.Select))
	for _, f := range found.Findings {
		finding := Finding{
			Trait: traitOf(f.Trait), Selected: f.Selected, Baseline: f.Baseline,
			SelectedCount: f.SelectedCount, BaselineCount: f.BaselineCount, Aliases: []Trait{},
		}
		for _, alias := range f.Aliases {
			finding.Aliases = append(finding.Aliases, traitOf(alias))
		}
		answer.Attributes = append(answer.Attributes, finding)
	}
	for _, t := range found.Time {
		answer.Time = append(answer.Time, TimeSpent{
			Name: t.Name, Kind: t.Kind, ExtraMS: t.ExtraMS(), SelectedMS: t.SelectedMS, BaselineMS: t.BaselineMS,
			SelectedCalls: t.SelectedCalls, BaselineCalls: t.BaselineCalls,
		})
	}
	return answer, nil
}

func sideOf(side explain.Side) Side {
	return Side{Compared: side.Compared, Stored: rounded(side.Stored), MeanMS: side.MeanMS}
}

func (s SampleSizes) note(kind explain.Kind) string {
	switch {
	case s.Selected.Compared == 0 && kind == explain.Slow:
		return "No request is above the 95th percentile of its name. That takes about 20 requests with one name."
	case s.Selected.Compared == 0:
		return "No request of this range is selected."
	case s.Baseline.Compared == 0:
		return "All requests of this range are selected, so there are none to compare them with."
	}
	return fmt.Sprintf("This compares %s selected requests with %s others.", s.Selected.size(), s.Baseline.size())
}

func (s Side) size() string {
	if int64(s.Compared) >= s.Stored {
		return "all " + format.Count(s.Compared)
	}
	return fmt.Sprintf("a random %s of about %s", format.Count(s.Compared), format.Count(s.Stored))
}

func traitOf(t explain.Trait) Trait {
	trait := Trait{Key: t.Key, Value: t.Value}
	trait.Filter.Name, trait.Filter.Value = params.TraitFilter(t)
	switch {
	case t.Null && t.Operator == storage.Equal:
		trait.Value = "(none)"
	case t.Null:
		trait.Value = "(any)"
	case t.Operator != storage.Equal:
		trait.Value = trait.Filter.Value
	}
	return trait
}
