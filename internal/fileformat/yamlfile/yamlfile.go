// Package yamlfile reads YAML that people wrote, or pasted from a web page or a word processor.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// Parse returns the top node of a file's one document, or nil if it has none.
// Its errors are of the type *textfile.Error.
func Parse(content []byte) (*yaml.Node, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, err
	}
	text = plainIndentation(text)
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var top *yaml.Node
	for {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return top, nil
		case err != nil:
			return nil, explain(err, text)
		case document.Content[0].ShortTag() == "!!null":
		case top != nil:
			return nil, &textfile.Error{Line: document.Line, Cause: "a second YAML document; a file holds only one"}
		default:
			top = document.Content[0]
			if err := straighten(top); err != nil {
				return nil, err
			}
		}
	}
}

// lineStart is a line up to its value.
var lineStart = regexp.MustCompile(`(?m)^[ \x{a0}]*(?:-[ \x{a0}]+)?(?:[\w./-]+:[ \x{a0}]+)?`)

// plainIndentation mends the no-break spaces of a web page, which YAML does not take for spaces.
func plainIndentation(text []byte) []byte {
	return lineStart.ReplaceAllFunc(text, func(start []byte) []byte {
		return bytes.ReplaceAll(start, []byte("\u00a0"), []byte(" "))
	})
}

var parserMessage = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

// usualMistakes are those that the parser's message does not name.
var usualMistakes = []struct {
	pattern *regexp.Regexp
	remedy  string
}{
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`(?m)^[^#'"\n]*: +[“”„‘’].*: `), "has curly quotes around a colon; use straight ones"},
	{regexp.MustCompile(`(?m)^[^#'"\n]*\{[^'"\n]*\w\["`), "has [ ] in a value inside { }; put the value in single quotes"},
	{regexp.MustCompile(`(?m)^[^#'"\n]*: +"[^"\\\n]*" *[^\s#,}\]]`), "has a value that goes on after its quotes; put all of it in single quotes"},
	{regexp.MustCompile(`(?m)^[^#'"\n]*: +"[^"\n]*\\[dswDSW.(\[]`), "has a backslash in double quotes; use single quotes"},
}

func explain(err error, text []byte) error {
	line, cause := 0, err.Error()
	if match := parserMessage.FindStringSubmatch(cause); match != nil {
		line, _ = strconv.Atoi(match[1]) // no line stays 0
		cause = match[2]
	}
	if cause == "did not find expected key" || cause == "did not find expected '-' indicator" {
		line = lineThatCauses(err, text) // the parser gives the line on which the mapping or list began
	}
	for _, mistake := range usualMistakes {
		if match := mistake.pattern.FindIndex(text); match != nil {
			cause += fmt.Sprintf(" (line %d %s)", 1+bytes.Count(text[:match[0]], []byte("\n")), mistake.remedy)
			break
		}
	}
	return &textfile.Error{Line: line, Cause: "not valid YAML: " + cause}
}

// lineThatCauses finds the fewest lines of text that the parser fails on in the same way.
func lineThatCauses(err error, text []byte) int {
	lines := bytes.SplitAfter(text, []byte("\n"))
	return 1 + sort.Search(len(lines)-1, func(i int) bool {
		decoder := yaml.NewDecoder(bytes.NewReader(bytes.Join(lines[:i+1], nil)))
		for {
			if failure := decoder.Decode(new(yaml.Node)); failure != nil {
				return failure.Error() == err.Error()
			}
		}
	})
}
