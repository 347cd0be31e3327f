package explain

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

var (
	// restating matches the names of outcomes, errors, counts of spans and sampling rates.
	restating = regexp.MustCompile(`(?i)status[._]?(code|text)$|^(http[._]|otel\.)?status(_description)?$|^((elastic|event|transaction)\.)?(outcome|result)$` +
		`|^(error|exception)([._]|$)|span_count|dropped(_spans(_stats)?)?$|sample_?rate$|^elastic\.(marks|experience)\b`)
	// timing matches the names of durations and times. A time-out is a setting, and may well be a cause.
	timing = regexp.MustCompile(`(?i)(^|[._-])(duration|elapsed|latency|timing|timestamp)([._-]|$)|[._-](ms|us|ns|millis|seconds|time|date|x-runtime)$`)
	// identifier matches the names of numbers whose size means nothing.
	identifier = regexp.MustCompile(`(?i:(^|[._-])(p?id|ppid|port|sequence))$|[a-z]I[dD]$`)
)

func isIdentifier(name string) bool { return identifier.MatchString(name) }

// attributeRestates reports whether an attribute only says again that a request was slow, failed or late.
func attributeRestates(key string, selection Kind) bool {
	switch {
	case !storage.IsStorable(key), strings.HasPrefix(key, attrs.RowPrefix), restating.MatchString(key):
		return true
	case timing.MatchString(key):
		return !strings.Contains(strings.ToLower(key), "timeout")
	}
	// The answer to a failed request is an error page, with a size and a type of its own.
	return selection == Failed && strings.HasPrefix(key, "http.response")
}

var descriptiveStandardColumns = []string{
	definition.ColumnServiceName, definition.ColumnServiceVersion, definition.ColumnEnvironment, definition.ColumnHostName, definition.ColumnRequestName,
}

// columnRestates is attributeRestates for a column. Those that measure the request's work are its effects, not its causes.
func columnRestates(table *storage.Table, column *storage.Column, selection Kind) bool {
	if column.Standard {
		return !slices.Contains(descriptiveStandardColumns, column.Name)
	}
	if parent := table.Column(column.Parent); parent != nil {
		return columnRestates(table, parent, selection)
	}
	switch column.Type {
	case definition.TypeDuration, definition.TypeTimestamp, definition.TypeTime:
		return true
	default:
	}
	switch column.Take {
	case definition.TakeCount, definition.TakeSum, definition.TakeDistinct, definition.TakeElapsed, definition.TakeLongest:
		return true
	case "":
		// A number that takes no occurrences is a formula.
		return column.Storage == definition.Integer || column.Storage == definition.Real
	default:
		return attributeRestates(column.Name, selection) || slices.Contains(strings.Split(column.Name, "_"), "error")
	}
}

// isQuantity tells numbers that have a size from codes and text.
func isQuantity(column *storage.Column) bool {
	return (column.Storage == definition.Integer || column.Storage == definition.Real) && column.Format == "" && column.ShownAs == ""
}

// plainKeys are the names that people know best, the plainest first.
var plainKeys = []string{
	"service.name", definition.ColumnRequestName, "service.version", "deployment.environment.name", "deployment.environment",
	"cloud.region", "cloud.availability_zone", "host.name", "k8s.node.name", "k8s.pod.name", "http.route",
}

// comparePlainness orders traits that pick the same requests by how much they tell a person.
func comparePlainness(a, b Trait) int {
	return cmp.Or(cmp.Compare(obscurity(a), obscurity(b)), cmp.Compare(len(a.Key), len(b.Key)), cmp.Compare(a.Key, b.Key))
}

func obscurity(t Trait) int {
	rank := slices.Index(plainKeys, t.Key)
	switch {
	case t.Null:
		return len(plainKeys) + 2
	case rank >= 0:
		return rank
	case isIdentifier(t.Key) || t.Column != nil && t.Column.Standard:
		return len(plainKeys) + 1
	}
	return len(plainKeys)
}
