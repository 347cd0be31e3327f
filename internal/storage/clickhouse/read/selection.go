package read

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
)

const (
	// maxListedSpans is the most spans that a query names one by one, which lets indexes find their rows.
	maxListedSpans = 200
	// maxTokens is the most words of a value that are looked for in the index.
	maxTokens = 8
	// requestReach is how far from a detail row its request may start, for a condition on its attributes.
	requestReach = 24 * time.Hour
)

// selection is a [storage.Selection] as conditions.sql takes it.
type selection struct {
	storage.Selection
	Tests []attributeTest
	// Requests is the range in which the rows' requests start.
	Requests storage.Range
}

// IsBuiltIn reports whether the rows list their spans.
func (s selection) IsBuiltIn() bool { return s.Table.Name == definition.BuiltIn }

// minutes are those in which the spans of some requests start.
type minutes struct{ First, Last uint32 }

type spanRef struct {
	TraceID pcommon.TraceID `ch:"trace_id"`
	SpanID  pcommon.SpanID  `ch:"span_id"`
}

// attributeKey is an attribute's name.
type attributeKey string

// text is a part of every JSON object that has the key.
func (k attributeKey) text() string {
	if strings.ContainsFunc(string(k), isEscaped) {
		return `":`
	}
	return `"` + string(k) + `":`
}

func isEscaped(r rune) bool { return r < ' ' || r == '"' || r == '\\' }

// attributeTest is a condition on attributes.
type attributeTest struct {
	storage.AttributeCondition
	Minutes minutes
	// Listed is set if Spans has all the spans that pass.
	Listed bool
	Spans  []spanRef
}

// KeyText is a part of every JSON object that has the key.
func (t attributeTest) KeyText() string { return attributeKey(t.Key).text() }

// Number is NULL unless the value is a number.
func (t attributeTest) Number() storage.Value {
	number, err := strconv.ParseFloat(t.Value, 64)
	if err != nil {
		return storage.Value{}
	}
	return storage.FloatValue(number)
}

// Tokens are words, as ClickHouse splits text, that the JSON of an equal value is sure to have.
func (t attributeTest) Tokens() []string {
	isEquality := !t.Null && (t.Operator == storage.Equal || t.Operator == storage.Unequal)
	number := t.Number()
	// JSON has other forms for control characters, for objects, and for numbers that are very small or large.
	size := math.Abs(number.Float())
	differs := strings.ContainsFunc(t.Value, isEscaped) || !number.IsNull() && strings.ContainsAny(t.Value, "+-") && (size < 1e-5 || size > 1e20)
	if !isEquality || differs {
		return nil
	}
	tokens := strings.FieldsFunc(t.Value, func(r rune) bool {
		return r < utf8.RuneSelf && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	})
	return tokens[:min(len(tokens), maxTokens)]
}

// testOnColumn is a test of one column of JSON.
type testOnColumn struct {
	Test   attributeTest
	Column string
}

// On names the column to test.
func (t attributeTest) On(column string) testOnColumn { return testOnColumn{Test: t, Column: column} }

// prepare looks for the spans that pass the conditions on attributes, in case they are few.
func (c *Client) prepare(ctx context.Context, wanted storage.Selection) (selection, error) {
	s := selection{Selection: wanted, Requests: wanted.Range}
	if len(wanted.Attributes) == 0 {
		return s, nil
	}
	if wanted.Table.Detail {
		s.Requests = storage.Range{From: wanted.Range.From.Add(-requestReach), To: wanted.Range.To.Add(requestReach)}
	}
	within, err := c.spanMinutes(ctx, s.Requests)
	if err != nil {
		return s, err
	}
	for _, condition := range wanted.Attributes {
		test := attributeTest{AttributeCondition: condition, Minutes: within}
		spans, err := cluster.Select[spanRef](ctx, c.server, "select_passing_spans", chsql.Args{"Test": test, "Limit": maxListedSpans + 1})
		if err != nil {
			return s, err
		}
		if len(spans) <= maxListedSpans {
			test.Listed, test.Spans = true, spans
		}
		s.Tests = append(s.Tests, test)
	}
	return s, nil
}

func (c *Client) spanMinutes(ctx context.Context, requests storage.Range) (within minutes, err error) {
	err = c.server.Get(ctx, "select_span_minutes", requests, &within.First, &within.Last)
	return within, err
}

// dimensionsOf returns the columns of the conditions, and whether summaries can tell what is selected.
func dimensionsOf(selected storage.Selection) (dimensions []*storage.Column, summarized bool) {
	for _, condition := range selected.Conditions {
		dimensions = append(dimensions, condition.Column)
	}
	return dimensions, len(selected.Attributes) == 0 && areDimensions(dimensions)
}

func areDimensions(columns []*storage.Column) bool {
	return !slices.ContainsFunc(columns, func(column *storage.Column) bool { return !schema.IsDimension(column) })
}
