package expr

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

var shapeToken = regexp.MustCompile(`"(\\.|[^\\"])*"|[\w.]+|[=!]=|\S`)

var (
	kindNames = []string{
		ptrace.SpanKindUnspecified: "SPAN_KIND_UNSPECIFIED", ptrace.SpanKindInternal: "SPAN_KIND_INTERNAL",
		ptrace.SpanKindServer: "SPAN_KIND_SERVER", ptrace.SpanKindClient: "SPAN_KIND_CLIENT",
		ptrace.SpanKindProducer: "SPAN_KIND_PRODUCER", ptrace.SpanKindConsumer: "SPAN_KIND_CONSUMER",
	}
	statusNames = []string{
		ptrace.StatusCodeUnset: "STATUS_CODE_UNSET", ptrace.StatusCodeOk: "STATUS_CODE_OK", ptrace.StatusCodeError: "STATUS_CODE_ERROR",
	}
)

// shapeParser reads text that OTTL has accepted, and fails on all but the plain shapes.
type shapeParser struct {
	tokens []string
	// own is the context of the occurrence: span or spanevent.
	own    string
	failed bool
}

func newShapeParser(text string, ofEvent bool) *shapeParser {
	p := &shapeParser{tokens: shapeToken.FindAllString(text, -1), own: "span"}
	if ofEvent {
		p.own = "spanevent"
	}
	return p
}

// plainConditionOf returns nil for a condition of another shape.
func plainConditionOf(text string, ofEvent bool) *plainCondition {
	p := newShapeParser(text, ofEvent)
	if c := p.disjunction(); !p.failed && len(p.tokens) == 0 {
		return &c
	}
	return nil
}

// plainValueOf returns nil for a value of another shape.
func plainValueOf(text string, ofEvent bool) *plainValue {
	p := newShapeParser(text, ofEvent)
	var v plainValue
	if p.take("Coalesce") {
		p.expect("(", "[")
		for more := true; more; {
			more = p.choice(&v) && p.take(",")
		}
		p.expect("]", ")")
	} else {
		p.choice(&v)
	}
	if p.failed || len(p.tokens) > 0 {
		return nil
	}
	return &v
}

// choice reads an attribute or a constant, and reports whether another choice could matter.
func (p *shapeParser) choice(v *plainValue) bool {
	if p.take(p.own + ".attributes") {
		v.keys = append(v.keys, p.key())
		return true
	}
	v.otherwise = p.constant().AsRaw()
	return false
}

func (p *shapeParser) next() (token string) {
	if len(p.tokens) > 0 {
		token, p.tokens = p.tokens[0], p.tokens[1:]
	}
	return token
}

func (p *shapeParser) take(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.next()
	}
	return found
}

func (p *shapeParser) require(ok bool) { p.failed = p.failed || !ok }

func (p *shapeParser) expect(tokens ...string) {
	for _, token := range tokens {
		p.require(p.take(token))
	}
}

func (p *shapeParser) disjunction() plainCondition {
	return p.joined("or", anyOf, func() plainCondition { return p.joined("and", allOf, p.operand) })
}

func (p *shapeParser) joined(word string, by operator, part func() plainCondition) plainCondition {
	parts := []plainCondition{part()}
	for p.take(word) {
		parts = append(parts, part())
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return plainCondition{operator: by, parts: parts}
}

func negated(c plainCondition) plainCondition {
	return plainCondition{operator: negation, parts: []plainCondition{c}}
}

func (p *shapeParser) operand() plainCondition {
	switch {
	case p.take("not"):
		return negated(p.operand())
	case p.take("true"):
		return plainCondition{operator: allOf}
	case p.take("false"):
		return plainCondition{operator: anyOf}
	case p.take("("):
		inner := p.disjunction()
		p.expect(")")
		return inner
	}
	return p.comparison()
}

func (p *shapeParser) comparison() plainCondition {
	c := plainCondition{operator: equality}
	var enum []string
	switch token := p.next(); token {
	case p.own + ".attributes":
		c.subject, c.key = ownAttribute, p.key()
	case "resource.attributes":
		c.subject, c.key = resourceAttribute, p.key()
	case p.own + ".name":
		c.subject = ownName
	case "span.kind":
		c.subject, enum = spanKind, kindNames
	case "span.status.code":
		c.subject, enum = spanStatus, statusNames
	default:
		c.subject, c.variable = textVariable, variables[token]
		p.require(c.variable != nil && c.variable.text != nil)
	}
	differs := p.take("!=")
	p.require(differs || p.take("=="))
	if enum != nil {
		c.constant = pcommon.NewValueInt(int64(slices.Index(enum, p.next())))
		p.require(c.constant.Int() >= 0)
	} else {
		c.constant = p.constant()
		p.require(c.subject != ownName || c.constant.Type() == pcommon.ValueTypeStr)
		p.require(c.subject != textVariable || c.constant.Str() != "")
	}
	if differs {
		return negated(c)
	}
	return c
}

func (p *shapeParser) key() string {
	p.expect("[")
	key := p.constant()
	p.require(key.Type() == pcommon.ValueTypeStr)
	p.expect("]")
	return key.Str()
}

// constant leaves escapes and leading zeros to OTTL.
func (p *shapeParser) constant() pcommon.Value {
	token := p.next()
	switch {
	case token == "nil":
		return pcommon.NewValueEmpty()
	case token == "true" || token == "false":
		return pcommon.NewValueBool(token == "true")
	case len(token) >= 2 && token[0] == '"' && !strings.Contains(token, `\`):
		return pcommon.NewValueStr(token[1 : len(token)-1])
	}
	number, err := strconv.ParseInt(token, 10, 64)
	p.require(err == nil && strconv.FormatInt(number, 10) == token)
	return pcommon.NewValueInt(number)
}
