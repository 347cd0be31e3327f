// Package chart lays out the charts and the map of calls, as the coordinates and SVG paths that templates draw.
package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// Chart is a chart over time. Each series has a value for each Step after From.
type Chart struct {
	Title  string
	From   time.Time
	Step   time.Duration
	Series []Series
	// Format words a value; the default is [format.Number].
	Format func(float64) string
	// Link, if set, gives the address that a click on a step leads to.
	Link  func(storage.Range) string
	Marks []Mark
}

// Mark is a moment that a chart points out, such as a deploy.
type Mark struct {
	Time       time.Time
	Label, URL string
}

// PlacedMark is a mark with its place on the time axis, as a percentage.
type PlacedMark struct {
	Mark
	X string
	// Late marks have their label to the left. Crowded ones have none, since it would cover the next.
	Late, Crowded bool
}

// TimeAxis is what a script needs to turn a drag into a range.
type TimeAxis struct {
	Ticks []Tick
	// FromMS is in milliseconds since 1970.
	FromMS, StepMS int64
	StepCount      int
}

func newTimeAxis(from time.Time, step time.Duration, steps int) TimeAxis {
	return TimeAxis{Ticks: timeTicks(from, time.Duration(steps)*step), FromMS: from.UnixMilli(), StepMS: step.Milliseconds(), StepCount: steps}
}

// Series is a line, or bars that stack on those of the series before it.
type Series struct {
	Name string
	// Values has NaN where there is none.
	Values []float64
	Line   bool
	// Color is a class of the stylesheet: c1 to c8, c-bad or c-muted. The default goes by position.
	Color string
}

// Drawing is a chart in a box of 100 by 100, which the page stretches.
type Drawing struct {
	Title  string
	Shapes []Shape
	Levels []string // of the grid lines, from the top
	TimeAxis
	Steps []Step
	Marks []PlacedMark
	// URL is the view over the whole chart, if its steps are links.
	URL string
	// Summary stands in for the picture with a screen reader.
	Summary string
}

// Shape is one series as SVG paths. Dots are the values of a line that have no neighbour to join.
type Shape struct {
	Name, Color, Path, Dots string
	Line                    bool
}

// Tick is a label on the time axis. X is a percentage.
type Tick struct{ X, Label string }

// Step is the area over one step that shows a tooltip, and may be a link.
type Step struct{ X, Width, Tip, URL string }

// Draw lays the chart out for a reader in that time zone.
func (c Chart) Draw(zone *time.Location) Drawing {
	if c.Format == nil {
		c.Format = format.Number
	}
	steps := 0
	for _, s := range c.Series {
		steps = max(steps, len(s.Values))
	}
	low, high := c.extent(steps)
	d := Drawing{Title: c.Title, Levels: []string{c.Format(high), c.Format((low + high) / 2), c.Format(low)}}
	if steps == 0 {
		return d
	}
	width := 100 / float64(steps)
	y := func(value float64) float64 { return 100 * (high - value) / (high - low) }
	stacked := make([]float64, steps)
	for n, s := range c.Series {
		var path, dots strings.Builder
		for i, value := range s.Values {
			x := float64(i) * width
			switch {
			case !s.has(i):
			case !s.Line && value != 0:
				fmt.Fprintf(&path, "M%.2f %.2fV%.2fh%.2fV%.2[2]fz", x+width*0.1, y(stacked[i]), y(stacked[i]+value), width*0.8)
				stacked[i] += value
			case !s.Line:
			case s.has(i - 1):
				fmt.Fprintf(&path, "L%.2f %.2f", x+width/2, y(value))
			case s.has(i + 1):
				fmt.Fprintf(&path, "M%.2f %.2f", x+width/2, y(value))
			default:
				fmt.Fprintf(&dots, "M%.2f %.2fh.01", x+width/2, y(value))
			}
		}
		d.Shapes = append(d.Shapes, Shape{
			Name: s.Name, Color: cmp.Or(s.Color, fmt.Sprint("c", n%8+1)), Path: path.String(), Dots: dots.String(), Line: s.Line,
		})
	}
	for i := range steps {
		if step := c.step(i, width, zone); step.Tip != "" {
			d.Steps = append(d.Steps, step)
		}
	}
	whole := storage.Range{From: c.From, To: c.From.Add(time.Duration(steps) * c.Step)}
	d.TimeAxis = newTimeAxis(c.From.In(zone), c.Step, steps)
	d.Marks = placeMarks(c.Marks, whole)
	d.Summary = c.summary()
	if c.Link != nil {
		d.URL = c.Link(whole)
	}
	return d
}

func placeMarks(marks []Mark, whole storage.Range) (placed []PlacedMark) {
	const labelWidth = 16
	percent := func(m Mark) float64 { return 100 * float64(m.Time.Sub(whole.From)) / float64(whole.Length()) }
	for i, mark := range marks {
		x := percent(mark)
		crowded := i+1 < len(marks) && percent(marks[i+1])-x < labelWidth
		placed = append(placed, PlacedMark{Mark: mark, X: fmt.Sprintf("%.2f%%", x), Late: x > 100-labelWidth, Crowded: crowded})
	}
	return placed
}

func (c Chart) summary() string {
	var sentences []string
	for _, s := range c.Series {
		values := slices.DeleteFunc(slices.Clone(s.Values), math.IsNaN)
		if len(values) > 0 {
			sentences = append(sentences, fmt.Sprintf("%s is between %s and %s, and ends at %s.",
				s.Name, c.Format(slices.Min(values)), c.Format(slices.Max(values)), c.Format(values[len(values)-1])))
		}
	}
	return strings.Join(sentences, " ")
}

func (s Series) has(i int) bool {
	return i >= 0 && i < len(s.Values) && !math.IsNaN(s.Values[i]) && !math.IsInf(s.Values[i], 0)
}

// extent returns round bounds of the values, with 0 between them.
func (c Chart) extent(steps int) (low, high float64) {
	stacked := make([]float64, steps)
	for _, s := range c.Series {
		for i, value := range s.Values {
			if !s.has(i) {
				continue
			}
			if !s.Line {
				stacked[i] += value
				value = stacked[i]
			}
			low, high = min(low, value), max(high, value)
		}
	}
	if low == high {
		return 0, 2
	}
	return 0 - RoundUp(-low), RoundUp(high)
}

// RoundUp returns the next round number, from x on, whose half is round too.
func RoundUp(x float64) float64 {
	if x == 0 {
		return 0
	}
	scale := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 3, 4, 5, 6, 8} {
		if x <= factor*scale && factor*scale != 3 && factor*scale != 5 { // a chart of counts must not get a level at 1.5 or 2.5
			return factor * scale
		}
	}
	return 10 * scale
}

func (c Chart) step(i int, width float64, zone *time.Location) Step {
	var values strings.Builder
	for _, s := range c.Series {
		if s.has(i) && (s.Line || s.Values[i] != 0) {
			fmt.Fprintf(&values, "\n%s: %s", s.Name, c.Format(s.Values[i]))
		}
	}
	if values.Len() == 0 {
		return Step{}
	}
	from := c.From.Add(time.Duration(i) * c.Step).UTC()
	span := storage.Range{From: from, To: from.Add(c.Step)}
	step := Step{X: fmt.Sprintf("%.2f", float64(i)*width), Width: fmt.Sprintf("%.2f", width), Tip: format.Period(span, zone) + values.String()}
	if c.Link != nil {
		step.URL = c.Link(span)
	}
	return step
}

const day = 24 * time.Hour

// timeTicks returns times that are round in the zone of from.
func timeTicks(from time.Time, length time.Duration) []Tick {
	step := storage.RoundStep(length, 5)
	_, seconds := from.Zone()
	offset := time.Duration(seconds) * time.Second
	var ticks []Tick
	for clock := from.UTC().Add(offset).Truncate(step); clock.Add(-offset).Sub(from) < length; clock = clock.Add(step) {
		at := clock.Add(-offset).In(from.Location())
		if step >= day { // midnight, also after the clocks have changed
			at = time.Date(clock.Year(), clock.Month(), clock.Day(), 0, 0, 0, 0, from.Location())
		}
		layout := "15:04"
		switch {
		case step > 60*day:
			layout = "Jan 2006"
		case step < time.Minute:
			layout = time.TimeOnly
		case at.Hour() == 0 && at.Minute() == 0:
			layout = "Jan 2"
		}
		// A label at the very edge would be cut off.
		if x := 100 * float64(at.Sub(from)) / float64(length); x >= 0 && x <= 96 {
			ticks = append(ticks, Tick{X: fmt.Sprintf("%.2f%%", x), Label: at.Format(layout)})
		}
	}
	return ticks
}

// Sparkline draws counts as the bars of an SVG path that is 20 high, and 4 wide for each count.
func Sparkline(trend []int64) string {
	var path strings.Builder
	most := float64(slices.Max(trend))
	for i, count := range trend {
		if count > 0 {
			fmt.Fprintf(&path, "M%d 20v-%.1fh3V20z", 4*i, 2+18*float64(count)/most)
		}
	}
	return path.String()
}

// Spark is a small line in a box of 100 by 20, whose bottom is zero. Path is empty if all values are zero or missing.
type Spark struct{ Path, Color string }

// NewSpark leaves a gap at each NaN.
func NewSpark(color string, values []float64) Spark {
	line, most := Series{Values: values}, 0.0
	for i, value := range values {
		if line.has(i) {
			most = max(most, value)
		}
	}
	var path strings.Builder
	for i, value := range values {
		if most == 0 || !line.has(i) {
			continue
		}
		x, y := 100*(float64(i)+0.5)/float64(len(values)), 20-19*value/most
		if line.has(i - 1) {
			fmt.Fprintf(&path, "L%.1f %.1f", x, y)
		} else {
			fmt.Fprintf(&path, "M%.1f %.1fh1", x-1, y)
		}
	}
	return Spark{Path: path.String(), Color: color}
}
