package fold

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

type (
	spanContext  = *ottlspan.TransformContext
	eventContext = *ottlspanevent.TransformContext
)

// condition and expression are OTTL, compiled for spans or for span events.
type (
	condition struct {
		// index is the same for equal conditions, which are then evaluated once an occurrence.
		index int
		// from is calls or errors if the condition needs one, and else empty.
		from definition.Source
		// note is the attribute that has the verdict if scrubbing changed it.
		note    string
		ofSpan  *ottl.Condition[spanContext]
		ofEvent *ottl.Condition[eventContext]
		// plain is nil unless the text has one of the shapes that need no OTTL.
		plain *plainCondition
	}
	expression struct {
		ofSpan  *ottl.ValueExpression[spanContext]
		ofEvent *ottl.ValueExpression[eventContext]
		plain   *plainValue
		// Either of these stands in for the others: the expression is a variable alone, or a comparison.
		variable  *variable
		condition *condition
	}
)

type conditionKey struct {
	text    string
	ofEvent bool
	from    definition.Source
}

// language compiles OTTL and collects its faults.
type language struct {
	spans      ottl.Parser[spanContext]
	events     ottl.Parser[eventContext]
	conditions map[conditionKey]*condition
	faults     definition.Faults

	readsCallee, errorsReadSpans bool
}

func newLanguage(settings component.TelemetrySettings) (*language, error) {
	spans, spanErr := ottlspan.NewParser(addVariables(repeatableConverters[spanContext]()), settings, ottlspan.EnablePathContextNames())
	events, eventErr := ottlspanevent.NewParser(repeatableConverters[eventContext](), settings, ottlspanevent.EnablePathContextNames())
	if err := errors.Join(spanErr, eventErr); err != nil {
		return nil, fmt.Errorf("set up OTTL: %w", err)
	}
	return &language{spans: spans, events: events, conditions: map[conditionKey]*condition{}}, nil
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

// condition returns nil for a selector that has none.
func (l *language) condition(selector definition.Selector) *condition {
	if !selector.When.IsSet() {
		return nil
	}
	compiled, err := l.compileCondition(selector.When.Text, selector.From)
	if err != nil {
		l.faults.Add(selector.When.Position, "when: %s", err)
	}
	return compiled
}

func (l *language) compileCondition(text string, from definition.Source) (*condition, error) {
	rewritten, used, err := l.rewrite(text, from)
	if err != nil {
		return &condition{}, err
	}
	key := conditionKey{text: text, ofEvent: from == definition.FromEvents}
	if len(used) > 0 && from != definition.FromRoot {
		key.from = from
	}
	if known := l.conditions[key]; known != nil {
		return known, nil
	}
	compiled := &condition{index: len(l.conditions), from: key.from, note: noteKey("when", text)}
	if key.ofEvent {
		compiled.ofEvent, err = parse(rewritten, true, l.events.ParseCondition)
	} else {
		compiled.ofSpan, err = parse(rewritten, false, l.spans.ParseCondition)
	}
	if err != nil {
		return compiled, err
	}
	compiled.plain = plainConditionOf(text, key.ofEvent)
	l.conditions[key] = compiled
	return compiled, nil
}

// expression also takes a comparison for a boolean column, which OTTL has only as a condition.
func (l *language) expression(column *definition.Column) *expression {
	source, from := column.Value, column.Selector.From
	compiled := &expression{variable: variables[source.Text]}
	rewritten, used, err := l.rewrite(source.Text, from)
	switch {
	case err != nil:
	case len(used) > 0 && column.Anonymized:
		err = fmt.Errorf("%s cannot be anonymized, since it would stay clear in the span; anonymize the attribute that it is read from", used[0])
	case from == definition.FromEvents:
		compiled.ofEvent, err = parse(rewritten, true, l.events.ParseValueExpression)
	default:
		compiled.ofSpan, err = parse(rewritten, false, l.spans.ParseValueExpression)
	}
	if err == nil {
		compiled.plain = plainValueOf(source.Text, from == definition.FromEvents)
		return compiled
	}
	if column.Type == definition.TypeBoolean {
		if comparison, err := l.compileCondition(source.Text, from); err == nil {
			return &expression{condition: comparison}
		}
	}
	l.faults.Add(source.Position, "value: %s", err)
	return compiled
}

// rewrite is rewriteVariables, and notes what the expression will need.
func (l *language) rewrite(text string, from definition.Source) (rewritten string, used []string, err error) {
	rewritten, used, err = rewriteVariables(text, from)
	l.readsCallee = l.readsCallee || slices.Contains(used, calleeVariable)
	l.errorsReadSpans = l.errorsReadSpans || from == definition.FromErrors && variables[text] == nil
	return rewritten, used, err
}
