package definition

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/fileformat/yamlfile"
)

func readYAML(pool *Pool, content []byte, faults *Faults) {
	parsed, err := yamlfile.Parse(content)
	if err != nil {
		faults.addOfFile(pool.Position.File, err)
		return
	}
	if parsed == nil {
		faults.Add(pool.Position, "the file defines nothing; it needs columns, details or a when")
		return
	}
	document := node{yaml: parsed, reading: &reading{file: pool.Position.File, faults: faults}}
	if isConfiguration(parsed) {
		faults.Add(pool.Position, "this is a collector's configuration, not a log definition; spanfold validate --config checks those")
		return
	}
	top := document.mapping("when", "include", "dimensions", "measures", "columns", "details")
	readYAMLInclude(pool.Base, top.get("include"))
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

// readYAMLInclude gives a table the built-in columns, with their dimensions and measures.
func readYAMLInclude(base *Table, value node) {
	if value.isList() && len(value.list()) == 1 {
		value = value.list()[0]
	}
	if oneOf(value, "", BuiltIn) == "" {
		return
	}
	base.Columns = loadBuiltIn(value.faults).Base.Columns
	for _, column := range base.Columns {
		column.Included, column.Position = true, value.position()
	}
}

func isConfiguration(top *yaml.Node) bool {
	return top.Kind == yaml.MappingNode && slices.ContainsFunc(top.Content, func(key *yaml.Node) bool {
		return key.Value == "receivers" || key.Value == "exporters"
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
	selector.From = oneOf(keys.get("from"), inherited.From, FromRoot, FromSpans, FromEvents, FromCalls, FromErrors)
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
