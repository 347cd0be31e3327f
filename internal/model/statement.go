package model

import (
	"bytes"
	"strings"

	"github.com/DataDog/go-sqllexer"
)

const (
	// maxStatementBytes bounds a normalised statement, and maxScannedBytes the text that is read for it.
	maxStatementBytes = 2000
	maxScannedBytes   = 256 << 10
)

// NormalizeStatement returns a statement with ? for each literal, one ? for a list of literals or
// placeholders, no comments, and one space for any white space. Runs that differ only in their values
// then have the same text. system is the database's name in the conventions, and may be "".
func NormalizeStatement(system, text string) string {
	text = strings.TrimSpace(text)
	switch {
	case isHash(text):
		return text // an anonymized statement
	case system == "redis" || system == "valkey" || system == "memcached":
		if end := strings.IndexAny(text, " \t\r\n"); end >= 0 {
			return cut(text[:end], maxStatementBytes) + " ?"
		}
		return cut(text, maxStatementBytes)
	}
	text = cut(text, maxScannedBytes)
	isJSON := system == "mongodb" || system == "elasticsearch" || system == "opensearch" || strings.IndexByte(text, '{') == 0 && strings.Contains(text, `":`)
	n := normalizer{out: make([]byte, 0, min(len(text), maxStatementBytes)), isJSON: isJSON}
	lexer := newLexer(system, text)
	for rest := text; len(n.out) < maxStatementBytes; {
		token := lexer.Scan()
		if token.Type == sqllexer.EOF || token.Value == "" {
			break
		}
		rest = rest[min(len(token.Value), len(rest)):]
		n.add(token, rest)
	}
	return cut(string(bytes.TrimRight(n.out, " ;")), maxStatementBytes)
}

func newLexer(system, text string) *sqllexer.Lexer {
	switch system {
	case "mysql", "mariadb":
		return sqllexer.New(text, sqllexer.WithDBMS(sqllexer.DBMSMySQL))
	case "mssql", "microsoft.sql_server":
		return sqllexer.New(text, sqllexer.WithDBMS(sqllexer.DBMSSQLServer))
	case "oracle", "oracle.db":
		return sqllexer.New(text, sqllexer.WithDBMS(sqllexer.DBMSOracle))
	}
	return sqllexer.New(text)
}

type normalizer struct {
	out []byte
	// isJSON makes text in double quotes a literal, unless it is a key. In SQL it is a name.
	isJSON bool
	// afterOperand is set where a following + or - is an operator and not a sign.
	afterOperand bool
	// opened has the place in out of each bracket that is still open.
	opened []int
}

func (n *normalizer) add(token *sqllexer.Token, rest string) {
	switch token.Type {
	case sqllexer.SPACE, sqllexer.COMMENT, sqllexer.MULTILINE_COMMENT:
		if len(n.out) > 0 && n.out[len(n.out)-1] != ' ' {
			n.out = append(n.out, ' ')
		}
		return
	case sqllexer.NUMBER:
		if sign := token.Value[0]; n.afterOperand && (sign == '-' || sign == '+') {
			n.out = append(n.out, sign)
		}
		n.addValue("?")
	case sqllexer.STRING, sqllexer.INCOMPLETE_STRING, sqllexer.DOLLAR_QUOTED_STRING, sqllexer.DOLLAR_QUOTED_FUNCTION,
		sqllexer.BOOLEAN, sqllexer.ERROR: // an error is a quotation or comment that the sender cut off
		n.addValue("?")
	case sqllexer.QUOTED_IDENT:
		if n.isJSON && !strings.HasPrefix(strings.TrimSpace(rest), ":") {
			n.addValue("?")
		} else {
			n.addValue(token.Value)
		}
	case sqllexer.IDENT, sqllexer.POSITIONAL_PARAMETER, sqllexer.BIND_PARAMETER:
		n.addValue(token.Value)
	default:
		n.addOther(token.Value)
	}
}

func (n *normalizer) addValue(text string) {
	n.out, n.afterOperand = append(n.out, text...), true
}

func (n *normalizer) addOther(text string) {
	n.afterOperand = text == ")" || text == "]" || text == "?"
	switch {
	case text == "(" || text == "[":
		n.opened = append(n.opened, len(n.out))
	case (text == ")" || text == "]") && len(n.opened) > 0:
		start := n.opened[len(n.opened)-1]
		n.opened = n.opened[:len(n.opened)-1]
		if isList(n.out[start+1:]) {
			n.collapse(start, text)
			return
		}
	case text == "," && len(n.opened) > 0:
		// A long list is shortened as it comes, or it would reach the limit before its end.
		const longList = 64
		if start := n.opened[len(n.opened)-1]; len(n.out)-start > longList && len(n.out)-start < 4*longList && isList(n.out[start+1:]) {
			n.out = append(n.out[:start+1], '?')
		}
	}
	n.out = append(n.out, text...)
}

// collapse ends the list that was opened at start. A list after a list, as in VALUES (1), (2), joins it.
func (n *normalizer) collapse(start int, closing string) {
	list := string(n.out[start]) + "?" + closing
	before, afterComma := bytes.CutSuffix(bytes.TrimRight(n.out[:start], " "), []byte(","))
	if before = bytes.TrimRight(before, " "); afterComma && bytes.HasSuffix(before, []byte(list)) {
		n.out = before
		return
	}
	n.out = append(n.out[:start], list...)
}

// isList reports whether normalised text has only values and placeholders, with commas between them.
func isList(text []byte) bool {
	for item := range bytes.SplitSeq(text, []byte(",")) {
		item = bytes.TrimSpace(item)
		isPlaceholder := len(item) > 0 && strings.IndexByte("?$%@:", item[0]) >= 0 && bytes.IndexByte(item, ' ') < 0
		if !isPlaceholder && !bytes.EqualFold(item, []byte("null")) {
			return false
		}
	}
	return true
}

func isHash(text string) bool {
	const digits = 64
	return len(text) == digits && strings.Trim(text, hexLetters) == ""
}

// cut shortens a text to at most that many bytes, without leaving half a character.
func cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "")
}
