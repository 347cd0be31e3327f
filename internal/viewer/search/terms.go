// Package search answers the viewer's one search box: it finds the requests, log records and errors
// that some words or conditions stand for, without the reader having to know which attribute holds what.
package search

import (
	"regexp"
	"strings"
)

// Condition is a part of a search such as order_id=1200 or duration_ms>500.
type Condition struct {
	Key string
	// Filter is the operator and the value, as a filter in an address has them.
	Filter string
}

// Terms are the parts of a search.
type Terms struct {
	Conditions []Condition
	Words      []string
}

var (
	// A term is a condition, a quoted text or a word.
	term = regexp.MustCompile(`([\pL_][\pL\pN_.@-]*)\s*(!=|!~|>=|<=|==|[=~<>])\s*("[^"]*"|\S+)|("[^"]*"|\S+)`)
	// kibanaColon finds the colon of a condition as Kibana writes it. It must not find that of an exception's message, or of a port.
	kibanaColon = regexp.MustCompile(`(\blabels\.\w+)\s*:\s*|(\b[a-z_]+(?:\.[a-z_]+)+)\s*:\s*(")`)
	plainQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`, "\u00a0", " ")
)

// Parse splits a search. Double quotes keep spaces in a value.
func Parse(text string) (terms Terms) {
	text = kibanaColon.ReplaceAllString(plainQuotes.Replace(text), "$1$2=$3")
	for _, match := range term.FindAllStringSubmatch(text, -1) {
		key, operator, value, word := match[1], match[2], strings.Trim(match[3], `"`), strings.Trim(match[4], `"`)
		switch {
		case key != "" && (operator == "=" || operator == "=="):
			terms.Conditions = append(terms.Conditions, Condition{Key: key, Filter: value})
		case key != "":
			terms.Conditions = append(terms.Conditions, Condition{Key: key, Filter: operator + value})
		case word != "":
			terms.Words = append(terms.Words, word)
		}
	}
	return terms
}
