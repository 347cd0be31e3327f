package definition

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A formula has at most this many parts, which also bounds its depth.
const maxFormulaTokens = 200

// Formula is arithmetic on the columns of one row: an operator with two operands, a column, or a number.
type Formula struct {
	// Operator is one of + - * /, and 0 for a column or a number.
	Operator    byte
	Left, Right *Formula
	Column      string
	Number      float64
}

// Columns returns the names of the columns that the formula reads.
func (f *Formula) Columns() []string {
	switch {
	case f.Operator != 0:
		return append(f.Left.Columns(), f.Right.Columns()...)
	case f.Column != "":
		return []string{f.Column}
	}
	return nil
}

// String writes the formula with brackets around each inner operation.
func (f *Formula) String() string {
	operand := func(of *Formula) string {
		if of.Operator != 0 {
			return "(" + of.String() + ")"
		}
		return of.String()
	}
	switch {
	case f.Operator != 0:
		return operand(f.Left) + " " + string(f.Operator) + " " + operand(f.Right)
	case f.Column == "":
		return strconv.FormatFloat(f.Number, 'f', -1, 64)
	case plainName.MatchString(f.Column):
		return f.Column
	}
	return `"` + f.Column + `"`
}

const nameSyntax = `[\pL_][\pL\pN_]*`

var (
	plainName    = regexp.MustCompile(`^` + nameSyntax + `$`)
	formulaToken = regexp.MustCompile(`"[^"]+"|` + nameSyntax + `|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\S`)
	// typesetOperators come with text that was pasted from a document.
	typesetOperators = strings.NewReplacer("×", "*", "÷", "/", "−", "-", "–", "-")
)

// parseFormula also takes the equals sign that a spreadsheet's formula starts with.
func parseFormula(text string) (*Formula, error) {
	text = strings.TrimPrefix(typesetOperators.Replace(text), "=")
	p := formulaParser{tokens: formulaToken.FindAllString(text, maxFormulaTokens+1)}
	if len(p.tokens) > maxFormulaTokens {
		return nil, fmt.Errorf("it has more than %d names, numbers and operators", maxFormulaTokens)
	}
	formula, err := p.sum()
	if err == nil && len(p.tokens) > 0 {
		return nil, fmt.Errorf(`expected + - * or / before %q; a number has a decimal point, and a name with spaces goes in double quotes`, p.tokens[0])
	}
	return formula, err
}

type formulaParser struct{ tokens []string }

// take consumes the next token if it is one of the symbols, and otherwise returns 0.
func (p *formulaParser) take(symbols string) byte {
	if len(p.tokens) == 0 || len(p.tokens[0]) > 1 || !strings.Contains(symbols, p.tokens[0]) {
		return 0
	}
	symbol := p.tokens[0][0]
	p.tokens = p.tokens[1:]
	return symbol
}

func (p *formulaParser) sum() (*Formula, error)     { return p.chain("+-", p.product) }
func (p *formulaParser) product() (*Formula, error) { return p.chain("*/", p.operand) }

func (p *formulaParser) chain(operators string, part func() (*Formula, error)) (*Formula, error) {
	left, err := part()
	for err == nil {
		operator := p.take(operators)
		if operator == 0 {
			break
		}
		left = &Formula{Operator: operator, Left: left}
		left.Right, err = part()
	}
	return left, err
}

func (p *formulaParser) operand() (*Formula, error) {
	switch p.take("-(") {
	case '-':
		negated, err := p.operand()
		return &Formula{Operator: '-', Left: &Formula{}, Right: negated}, err
	case '(':
		inner, err := p.sum()
		if err == nil && p.take(")") == 0 {
			err = errors.New("a bracket is not closed")
		}
		return inner, err
	}
	if len(p.tokens) == 0 {
		return nil, errors.New("it ends where a column or a number should follow")
	}
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	switch {
	case plainName.MatchString(token) && p.take("(") != 0:
		return nil, fmt.Errorf("it has no functions such as %s, only + - * / and brackets", token)
	case plainName.MatchString(token), len(token) > 1 && token[0] == '"':
		return &Formula{Column: strings.Trim(token, `"`)}, nil
	}
	number, err := strconv.ParseFloat(token, 64)
	if err != nil {
		return nil, fmt.Errorf("expected a column or a number, not %q", token)
	}
	return &Formula{Number: number}, nil
}
