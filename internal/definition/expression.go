package definition

import (
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// Expression is OTTL text and the place where it was written.
type Expression struct {
	Text     string
	Position Position
}

// IsSet reports whether there is an expression.
func (e Expression) IsSet() bool { return e.Text != "" }

// newExpression straightens the curly quotes and no-break spaces that stand
// between the strings of OTTL text. Inside a straight-quoted string they are content.
func newExpression(text string, at Position) Expression {
	var straight strings.Builder
	var inString, openedCurly, escaped bool
	for _, r := range strings.TrimSpace(text) {
		curly := strings.ContainsRune(textfile.CurlyDoubleQuotes, r)
		switch {
		case escaped:
			escaped = false
		case inString && r == '\\':
			escaped = true
		case r == '"' || curly && (!inString || openedCurly):
			inString, openedCurly, r = !inString, curly, '"'
		case !inString && r == '\u00a0':
			r = ' '
		}
		straight.WriteRune(r)
	}
	return Expression{Text: straight.String(), Position: at}
}
