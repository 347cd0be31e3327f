package fold

import (
	"errors"
	"fmt"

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
	}
)

type conditionKey struct {
	text    string
	ofEvent bool
}

// language compiles OTTL and collects its faults.
type language struct {
	spans      ottl.Parser[spanContext]
	events     ottl.Parser[eventContext]
	conditions map[conditionKey]*condition
	faults     definition.Faults
}

func newLanguage(settings component.TelemetrySettings) (*language, error) {
	spans, spanErr := ottlspan.NewParser(repeatableConverters[spanContext](), settings, ottlspan.EnablePathContextNames())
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
	key := conditionKey{text: selector.When.Text, ofEvent: selector.From == definition.FromEvents}
	if known := l.conditions[key]; known != nil {
		return known
	}
	compiled := &condition{index: len(l.conditions), note: noteKey("when", key.text)}
	var err error
	if key.ofEvent {
		compiled.ofEvent, err = parse(key.text, true, l.events.ParseCondition)
	} else {
		compiled.ofSpan, err = parse(key.text, false, l.spans.ParseCondition)
	}
	if err != nil {
		l.faults.Add(selector.When.Position, "when: %s", err)
		return compiled
	}
	compiled.plain = plainConditionOf(key.text, key.ofEvent)
	l.conditions[key] = compiled
	return compiled
}

func (l *language) expression(source definition.Expression, selector definition.Selector) *expression {
	compiled := &expression{}
	var err error
	if selector.From == definition.FromEvents {
		compiled.ofEvent, err = parse(source.Text, true, l.events.ParseValueExpression)
	} else {
		compiled.ofSpan, err = parse(source.Text, false, l.spans.ParseValueExpression)
	}
	if err != nil {
		l.faults.Add(source.Position, "value: %s", err)
		return compiled
	}
	compiled.plain = plainValueOf(source.Text, selector.From == definition.FromEvents)
	return compiled
}
