package storage

import "time"

const (
	// MaxMetrics is the most metrics that a [MetricList] has.
	MaxMetrics = 500
	// MaxMetricLines is the most lines that a [Metric] has: those of its most recently used series.
	MaxMetricLines = 6
	// maxMetricSteps is the most values that a line has.
	maxMetricSteps = 120
)

// MetricList is a service's metrics by name.
type MetricList struct {
	// Metrics is never nil.
	Metrics []Metric
	// Truncated tells that the limit may have left some out.
	Truncated bool
}

// Metric is the series of a service that have the same name, unit, type, temporality and monotonicity.
type Metric struct {
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	Unit        string `json:"unit,omitempty"`
	// Type and Temporality are in the words of the public view of metrics, such as "sum" and "delta".
	Type        string      `json:"type"`
	Temporality string      `json:"temporality,omitempty"`
	Monotonic   bool        `json:"-"`
	Shows       MetricShows `json:"shows"`
	SeriesCount int         `json:"series_count"`
	// Lines are set by [Reader.MetricLines]. A series with no value in the range has no line.
	Lines []MetricLine `json:"lines,omitempty"`
	// Since is set if a limit on points left out those before it.
	Since time.Time `json:"since,omitzero"`
}

// MetricShows says what the value of a step is.
type MetricShows string

const (
	// ShowsMean is the mean of the step's readings.
	ShowsMean MetricShows = "mean"
	// ShowsIncrease is what a counter grew by in the step.
	ShowsIncrease MetricShows = "increase"
	// ShowsObservation is the mean of what a histogram or a summary observed in the step.
	ShowsObservation MetricShows = "mean_observation"
)

// MetricLine is one series, with a value for each step that has points.
type MetricLine struct {
	Instance   string        `json:"instance,omitempty"`
	Attributes string        `json:"attributes,omitempty"`
	Values     []MetricValue `json:"values"`
}

// MetricValue is the value of the step that starts at Time.
type MetricValue struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// MetricStep is the time that one value of a line stands for. It is whole minutes, because a
// minute is the longest usual interval of agents, and steps should have equally many reports.
func MetricStep(r Range) time.Duration {
	return (r.Length()/maxMetricSteps - 1).Truncate(time.Minute) + time.Minute
}
