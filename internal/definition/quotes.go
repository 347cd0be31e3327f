package definition

import (
	"strings"
	"unicode/utf8"
)

// Word processors and web pages turn quotes into these.
const (
	curlyDoubleQuotes = "“”„"
	curlySingleQuotes = "‘’"
)

// withoutCurlyQuotes removes curly quotes around a whole value.
func withoutCurlyQuotes(text string) string {
	first, firstSize := utf8.DecodeRuneInString(text)
	last, lastSize := utf8.DecodeLastRuneInString(text)
	for _, quotes := range []string{curlyDoubleQuotes, curlySingleQuotes} {
		if len(text) <= firstSize || !strings.ContainsRune(quotes, first) || !strings.ContainsRune(quotes, last) {
			continue
		}
		// In “a” == “b” the outer two are no pair. A single one inside may be an apostrophe.
		if inner := text[firstSize : len(text)-lastSize]; quotes == curlySingleQuotes || !strings.ContainsAny(inner, quotes) {
			return inner
		}
	}
	return text
}

// newExpression straightens the curly quotes and no-break spaces that stand
// between the strings of OTTL text. Inside a straight-quoted string they are content.
func newExpression(text string, at Position) Expression {
	var straight strings.Builder
	var inString, openedCurly, escaped bool
	for _, r := range strings.TrimSpace(text) {
		curly := strings.ContainsRune(curlyDoubleQuotes, r)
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
