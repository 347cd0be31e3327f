package definition

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/textfile"
)

func readYAML(pool *Pool, content []byte, faults *Faults) {
	document, ok := parseYAML(pool.Position, content, faults)
	if !ok {
		return
	}
	top := document.mapping("when", "dimensions", "measures", "columns", "details")
	pool.When = top.get("when").expression()
	for _, item := range top.get("dimensions").list() {
		if column := standardColumn(pool.Base, item); column != nil {
			column.Dimension = true
		}
	}
	for _, item := range top.get("measures").list() {
		if column := standardColumn(pool.Base, item); column != nil {
			column.Measure = Measure{Sum: true, Min: true, Max: true}
		}
	}
	readYAMLColumns(pool.Base, top.get("columns"), Selector{From: FromSpans})
	for name, body := range top.get("details").entries() {
		pool.Details = append(pool.Details, readYAMLDetail(pool, name, body))
	}
}

var (
	yamlErrorLine  = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)
	tabIndentation = regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`)
	markdownFence  = regexp.MustCompile("(?m)^```")
)

// likelyMistake names what the parser only calls a character that cannot start a token.
func likelyMistake(text []byte) string {
	lineOf := func(match []int) int { return 1 + bytes.Count(text[:match[0]], []byte("\n")) }
	if match := markdownFence.FindIndex(text); match != nil {
		return fmt.Sprintf(" (line %d is a Markdown fence; remove it)", lineOf(match))
	}
	if match := tabIndentation.FindIndex(text); match != nil {
		return fmt.Sprintf(" (line %d is indented with a tab; use spaces)", lineOf(match))
	}
	return ""
}

func parseYAML(file Position, content []byte, faults *Faults) (node, bool) {
	text, err := textfile.Decode(content)
	if err != nil {
		faults.Add(file, "%s", err)
		return node{}, false
	}
	decoder := yaml.NewDecoder(bytes.NewReader(plainIndentation(text)))
	var first *yaml.Node
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF) && first == nil:
			faults.Add(file, "the file defines nothing; it needs columns, details or a when")
			return node{}, false
		case errors.Is(err, io.EOF):
			return node{reading: &reading{file: file.File, faults: faults}}.child(first), true
		case err != nil:
			cause := err.Error()
			if match := yamlErrorLine.FindStringSubmatch(cause); match != nil {
				file.Line, _ = strconv.Atoi(match[1]) // no line stays 0
				cause = match[2]
			}
			faults.Add(file, "not valid YAML: %s%s", cause, likelyMistake(text))
			return node{}, false
		case isNull(document.Content[0]):
		case first != nil:
			faults.Add(Position{File: file.File, Line: document.Line}, "a second YAML document; a file holds one definition")
			return node{}, false
		default:
			first = document.Content[0]
		}
	}
}

var pastedSpace = regexp.MustCompile(`(?m)^[ \x{a0}]*(?:-[ \x{a0}]+)?(?:\w+:[ \x{a0}]+)?`)

// plainIndentation mends the no-break spaces of text that was pasted from a web page.
func plainIndentation(text []byte) []byte {
	return pastedSpace.ReplaceAllFunc(text, func(spaces []byte) []byte {
		return bytes.ReplaceAll(spaces, []byte("\u00a0"), []byte(" "))
	})
}

func standardColumn(base *Table, name node) *Column {
	column := base.Column(name.text())
	if column == nil {
		name.fault("%q is no standard column; flag a column of your own where you define it", name.text())
		return nil
	}
	column.Position = name.position()
	return column
}

func readYAMLDetail(pool *Pool, name, body node) *Table {
	table := newDetailTable(pool.Name+"_"+name.text(), name.position())
	if strings.TrimSpace(name.text()) == "" {
		name.fault("a detail table needs a name")
	}
	keys := body.mapping("from", "when", "module", "event", "columns")
	rows := readYAMLSelector(keys, Selector{From: FromSpans})
	if rows.When.IsSet() || rows.Event.IsSet() {
		table.Rows = &rows
	}
	if len(keys.get("columns").list()) == 0 {
		name.fault("the detail table %q has no columns", name.text())
	}
	readYAMLColumns(table, keys.get("columns"), Selector{From: rows.From, Event: rows.Event})
	return table
}

// readYAMLSelector changes what the keys name, and keeps the rest of inherited.
func readYAMLSelector(keys mapping, inherited Selector) Selector {
	selector := inherited
	selector.From = oneOf(keys.get("from"), inherited.From, FromRoot, FromSpans, FromEvents)
	selector.When = keys.get("when").expression()
	module, event := keys.get("module"), keys.get("event")
	switch {
	case module.isSet() != event.isSet():
		keys.fault("module and event go together")
	case module.isSet() && keys.get("from").isSet():
		keys.get("from").fault("from does not apply to a module's event")
	case module.isSet():
		selector.From, selector.Event = FromSpans, Event{Module: module.text(), ID: event.integer()}
	}
	return selector
}
