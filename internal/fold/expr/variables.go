package expr

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
)

// A variable is what package model says of an occurrence, under a name such as call.type. OTTL's
// contexts take no further paths, so an expression is rewritten to call a converter in its place.
type variable struct {
	// from is the source whose expressions see the variable.
	from      definition.Source
	converter string
	// A variable has one of these. An empty text is nil.
	text  func(*Occurrence) string
	other func(*Occurrence) any
}

const calleeVariable = "call.callee"

var variables = map[string]*variable{
	"call.type":      {from: definition.FromCalls, converter: "CallType", text: func(o *Occurrence) string { return o.Call.Type.String() }},
	calleeVariable:   {from: definition.FromCalls, converter: "CallCallee", text: func(o *Occurrence) string { return o.Call.Callee() }},
	"call.statement": {from: definition.FromCalls, converter: "CallStatement", text: func(o *Occurrence) string { return o.Call.Statement() }},
	"call.duration":  {from: definition.FromCalls, converter: "CallDuration", other: func(o *Occurrence) any { return time.Duration(o.Call.Mean()) }},
	"call.failed":    {from: definition.FromCalls, converter: "CallFailed", other: func(o *Occurrence) any { return o.Call.Failed }},
	"error.type":     {from: definition.FromErrors, converter: "ErrorType", text: func(o *Occurrence) string { return o.Error.Type }},
	"error.message":  {from: definition.FromErrors, converter: "ErrorMessage", text: func(o *Occurrence) string { return o.Error.BareMessage() }},
	"request.url_path": {
		from: definition.FromRoot, converter: "RequestURLPath", text: func(o *Occurrence) string { return model.URLPath(o.Span.Attributes()) },
	},
}

func (v *variable) read(o *Occurrence) any {
	if v.other != nil {
		return v.other(o)
	}
	if text := v.text(o); text != "" {
		return text
	}
	return nil
}

// occurrenceKey finds the occurrence in the context that OTTL hands to a converter.
type occurrenceKey struct{}

func withVariables(ctx context.Context, o *Occurrence) context.Context {
	return context.WithValue(ctx, occurrenceKey{}, o)
}

func addVariables(converters map[string]ottl.Factory[spanContext]) map[string]ottl.Factory[spanContext] {
	for _, v := range variables {
		read := func(ctx context.Context, _ spanContext) (any, error) {
			o, ok := ctx.Value(occurrenceKey{}).(*Occurrence)
			if !ok {
				return nil, fmt.Errorf("%s is no function to call in a definition", v.converter)
			}
			return v.read(o), nil
		}
		converters[v.converter] = ottl.NewFactory(v.converter, nil,
			func(ottl.FunctionContext, ottl.Arguments) (ottl.ExprFunc[spanContext], error) { return read, nil })
	}
	return converters
}

// variableSyntax matches strings and other paths too, so that nothing inside one is taken for a variable.
var variableSyntax = regexp.MustCompile(`"(?:\\.|[^\\"])*"|[\w.]+`)

// rewriteVariables returns an expression as OTTL takes it, and the names of the variables in it.
func rewriteVariables(text string, from definition.Source) (rewritten string, used []string, err error) {
	rewritten = variableSyntax.ReplaceAllStringFunc(text, func(word string) string {
		v := variables[word]
		switch {
		case v != nil && v.from == from:
			used = append(used, word)
			return v.converter + "()"
		case v != nil:
			err = fmt.Errorf("%s needs from: %s", word, v.from)
		case strings.HasPrefix(word, "call.") || strings.HasPrefix(word, "error."):
			err = fmt.Errorf("there is no %s; there are %s", word, strings.Join(slices.Sorted(maps.Keys(variables)), ", "))
		}
		return word
	})
	return rewritten, used, err
}
