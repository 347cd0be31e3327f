package params

import (
	"cmp"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/explain"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// ExplainQuestion asks what sets some requests apart.
type ExplainQuestion struct {
	explain.Query
	Scope
}

// Explain reads the range, the filters, pool and select. For select=band it also reads min_ms, max_ms, band_from and band_to.
func Explain(values url.Values, catalog storage.Catalog) (q ExplainQuestion, err error) {
	q.Scope, q.Selection, err = readScope(values, catalog)
	if err != nil {
		return q, err
	}
	text := cmp.Or(strings.TrimSpace(values.Get("select")), string(explain.Slow))
	since, isSince := strings.CutPrefix(text, string(explain.Since)+":")
	q.Select = explain.Kind(text)
	switch {
	case isSince:
		q.Select = explain.Since
		q.Since, err = sinceOf(since, q.Range)
	case q.Select == explain.InBand:
		q.Band, err = bandOf(values, q.Range)
	case q.Select != explain.Slow && q.Select != explain.Failed:
		err = problem.BadRequest("select must be slow, failed, since:<time> or band, not %q.", text)
	}
	return q, err
}

// sinceOf reads a time, or a length such as 30m before the end of the range.
func sinceOf(text string, within storage.Range) (time.Time, error) {
	length, err := parseLength(text)
	since := within.To.Add(-length)
	if err != nil {
		since, err = Time(text, time.UTC)
	}
	if err == nil && (!since.After(within.From) || !since.Before(within.To)) {
		err = problem.BadRequest("The time after since: must lie inside the range, which is from %s to %s UTC, so that there are requests before it to compare with.",
			format.Time(within.From), format.Time(within.To))
	}
	return since, err
}

func bandOf(values url.Values, within storage.Range) (band explain.Band, err error) {
	band.MinMS, err = millisOf(values, "min_ms", 0)
	if err != nil {
		return band, err
	}
	band.MaxMS, err = millisOf(values, "max_ms", math.Inf(1))
	if err != nil {
		return band, err
	}
	band.Window.From, err = timeWithin(values.Get("band_from"), within.From, within)
	if err != nil {
		return band, err
	}
	band.Window.To, err = timeWithin(values.Get("band_to"), within.To, within)
	if err == nil && (band.MinMS > band.MaxMS || band.Window.Length() <= 0) {
		err = problem.BadRequest("The band is empty: min_ms must not exceed max_ms, and band_from must come before band_to, inside the range.")
	}
	return band, err
}

func millisOf(values url.Values, name string, fallback float64) (float64, error) {
	text := strings.TrimSpace(values.Get(name))
	if text == "" {
		return fallback, nil
	}
	ms, err := strconv.ParseFloat(withoutGrouping(text), 64)
	if err != nil || math.IsNaN(ms) || math.IsInf(ms, 0) || ms < 0 {
		return 0, problem.BadRequest("%s must be a number of milliseconds, not %q.", name, text)
	}
	return ms, nil
}

// timeWithin moves a time outside the range to its nearer end.
func timeWithin(text string, fallback time.Time, within storage.Range) (time.Time, error) {
	if text == "" {
		return fallback, nil
	}
	t, err := Time(text, time.UTC)
	if t.Before(within.From) {
		return within.From, err
	}
	if t.After(within.To) {
		return within.To, err
	}
	return t, err
}

// TraitFilter returns the filter that finds the requests with a trait.
func TraitFilter(trait explain.Trait) (parameter, text string) {
	parameter = AttributePrefix + trait.Key
	if trait.Column != nil {
		parameter = FilterPrefix + trait.Key
	}
	switch {
	case trait.Null && trait.Operator == storage.Equal:
		return parameter, NoValue
	case trait.Null:
		return parameter, string(trait.Operator) + NoValue
	case trait.Operator == storage.Equal:
		return parameter, EqualTo(storage.TextValue(trait.Value))
	}
	return parameter, string(trait.Operator) + trait.Value
}
