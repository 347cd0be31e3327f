package expr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspan"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspanevent"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/ottlfuncs"
	"go.opentelemetry.io/collector/component"

	"github.com/spanfold/spanfold/internal/definition"
)

type conditionKey struct {
	text    string
	ofEvent bool
	from    definition.Source
}

// Compiler compiles the expressions of a set of pools.
type Compiler struct {
	// Faults has each wrong expression so far, with its place.
	Faults definition.Faults
	// Conditions are all different ones so far.
	Conditions []*Condition
	// These are set where an expression needs work that can otherwise be spared.
	ReadsCallee, ErrorsReadSpans bool

	spans  ottl.Parser[spanContext]
	events ottl.Parser[eventContext]
	known  map[conditionKey]*Condition
}

// NewCompiler sets up OTTL's parsers.
func NewCompiler(settings component.TelemetrySettings) (*Compiler, error) {
	spans, spanErr := ottlspan.NewParser(addVariables(repeatableConverters[spanContext]()), settings, ottlspan.EnablePathContextNames())
	events, eventErr := ottlspanevent.NewParser(repeatableConverters[eventContext](), settings, ottlspanevent.EnablePathContextNames())
	if err := errors.Join(spanErr, eventErr); err != nil {
		return nil, fmt.Errorf("set up OTTL: %w", err)
	}
	return &Compiler{spans: spans, events: events, known: map[conditionKey]*Condition{}}, nil
}

// repeatableConverters leaves out those that would give a request another row
// each time it is folded.
func repeatableConverters[K spanContext | eventContext]() map[string]ottl.Factory[K] {
	converters := ottlfuncs.StandardConverters[K]()
	for _, name := range []string{"Now", "UUID", "UUIDv7"} {
		delete(converters, name)
	}
	return converters
}

// Condition returns nil for a selector that has none.
func (c *Compiler) Condition(selector definition.Selector) *Condition {
	if !selector.When.IsSet() {
		return nil
	}
	compiled, err := c.compileCondition(selector.When.Text, selector.From)
	if err != nil {
		c.Faults.Add(selector.When.Position, "when: %s", err)
	}
	return compiled
}

func (c *Compiler) compileCondition(text string, from definition.Source) (*Condition, error) {
	rewritten, used, err := c.rewrite(text, from)
	if err != nil {
		return &Condition{}, err
	}
	key := conditionKey{text: text, ofEvent: from == definition.FromEvents}
	if len(used) > 0 && from != definition.FromRoot {
		key.from = from
	}
	if known := c.known[key]; known != nil {
		return known, nil
	}
	compiled := &Condition{Text: text, Index: len(c.Conditions), From: key.from}
	if key.ofEvent {
		compiled.ofEvent, err = parse(rewritten, true, c.events.ParseCondition)
	} else {
		compiled.ofSpan, err = parse(rewritten, false, c.spans.ParseCondition)
	}
	if err != nil {
		return compiled, err
	}
	compiled.plain = plainConditionOf(text, key.ofEvent)
	c.known[key] = compiled
	c.Conditions = append(c.Conditions, compiled)
	return compiled, nil
}

// Value also takes a comparison for a boolean column, which OTTL has only as a condition.
func (c *Compiler) Value(column *definition.Column) *Value {
	source, from := column.Value, column.Selector.From
	compiled := &Value{variable: variables[source.Text]}
	rewritten, used, err := c.rewrite(source.Text, from)
	switch {
	case err != nil:
	case len(used) > 0 && column.Anonymized:
		err = fmt.Errorf("%s cannot be anonymized, since it would stay clear in the span; anonymize the attribute that it is read from", used[0])
	case from == definition.FromEvents:
		compiled.ofEvent, err = parse(rewritten, true, c.events.ParseValueExpression)
	default:
		compiled.ofSpan, err = parse(rewritten, false, c.spans.ParseValueExpression)
	}
	if err == nil {
		compiled.plain = plainValueOf(source.Text, from == definition.FromEvents)
		return compiled
	}
	if column.Type == definition.TypeBoolean {
		if comparison, err := c.compileCondition(source.Text, from); err == nil {
			return &Value{Comparison: comparison}
		}
	}
	c.Faults.Add(source.Position, "value: %s", err)
	return compiled
}

// rewrite is rewriteVariables, and notes what the expression will need.
func (c *Compiler) rewrite(text string, from definition.Source) (rewritten string, used []string, err error) {
	rewritten, used, err = rewriteVariables(text, from)
	c.ReadsCallee = c.ReadsCallee || slices.Contains(used, calleeVariable)
	c.ErrorsReadSpans = c.ErrorsReadSpans || from == definition.FromErrors && variables[text] == nil
	return rewritten, used, err
}
