package viewerextension

import (
	"math"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// totalsJSON has null for what is not kept, has no value, or is infinite.
type totalsJSON struct {
	Count    int64    `json:"count"`
	Weighted *float64 `json:"weighted_count"`
	Sum      *float64 `json:"sum"`
	Mean     *float64 `json:"mean"`
	Min      *float64 `json:"min"`
	Max      *float64 `json:"max"`
}

func newTotalsJSON(t storage.Totals) totalsJSON {
	finite := func(x float64) *float64 {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	return totalsJSON{t.Count, finite(t.Weighted), finite(t.Sum), finite(t.Mean()), finite(t.Min), finite(t.Max)}
}

type statisticsStepJSON struct {
	Time time.Time `json:"time"`
	totalsJSON
}

type statisticsValueJSON struct {
	Value any    `json:"value"`
	Label string `json:"label"`
	totalsJSON
	Series []statisticsStepJSON `json:"series,omitempty"`
}

type statisticsJSON struct {
	Pool        string                `json:"pool"`
	From        time.Time             `json:"from"`
	To          time.Time             `json:"to"`
	StepSeconds int64                 `json:"step_seconds"`
	By          string                `json:"by,omitempty"`
	Measure     string                `json:"measure,omitempty"`
	Total       totalsJSON            `json:"total"`
	Series      []statisticsStepJSON  `json:"series"`
	Values      []statisticsValueJSON `json:"values"`
	Truncated   bool                  `json:"truncated"`
}

func (v *viewer) statisticsAPI(w http.ResponseWriter, r *http.Request) {
	s, err := v.readStatistics(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	steps := func(series storage.Series) (steps []statisticsStepJSON) {
		for i, totals := range series {
			steps = append(steps, statisticsStepJSON{s.found.Counted.From.Add(time.Duration(i) * s.found.Step), newTotalsJSON(totals)})
		}
		return steps
	}
	answer := statisticsJSON{
		Pool: s.pool.Name, From: s.found.Counted.From, To: s.found.Counted.To, StepSeconds: int64(s.found.Step.Seconds()),
		Total: newTotalsJSON(s.found.Total), Series: steps(s.found.Series), Values: []statisticsValueJSON{}, Truncated: s.found.Truncated,
	}
	if s.By != nil {
		answer.By = s.By.Name
	}
	if s.Measure != nil {
		answer.Measure = s.Measure.Name
	}
	for _, group := range s.found.Groups {
		value := statisticsValueJSON{Value: group.Value.Any(), Label: valueLabel(s.By, group.Value), totalsJSON: newTotalsJSON(group.Totals)}
		value.Series = steps(group.Series)
		answer.Values = append(answer.Values, value)
	}
	writeJSON(w, answer)
}
