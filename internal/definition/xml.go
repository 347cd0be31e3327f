package definition

import (
	"regexp"
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/xmlfile"
)

const entryElement = "APMLogAnalyzerEntry"

// The values of tabletype.
const (
	baseTableType   = 1
	detailTableType = 2
)

// xmlReading is the work on one file.
type xmlReading struct {
	pool    *Pool
	faults  *Faults
	entries []*entry
	// tables and blocks go by their folded names.
	tables  map[string]*Table
	blocks  map[string]*blockStart
	hasBase bool
}

// blockStart is the entry that opens a block, which any number of entries may end.
type blockStart struct {
	*entry
	selector Selector
	ended    bool
}

func readXML(pool *Pool, content []byte, faults *Faults) {
	elements, err := xmlfile.Parse(content)
	if err != nil {
		faults.addOfFile(pool.Position.File, err)
		return
	}
	r := &xmlReading{pool: pool, faults: faults, tables: map[string]*Table{}, blocks: map[string]*blockStart{}}
	before := faults.Len()
	if len(elements) == 1 && isRoot(elements[0]) {
		r.readRoot(elements[0])
	} else {
		r.collect(elements)
	}
	if len(r.entries) == 0 && !pool.When.IsSet() && faults.Len() == before {
		faults.Add(pool.Position, "the file defines nothing; it needs an %s", entryElement)
	}
	r.readEntries()
}

func isEntry(element *xmlfile.Element) bool { return strings.EqualFold(element.Name, entryElement) }

// isRoot tells a file's only element from an entry, also from one whose name is misspelt.
func isRoot(element *xmlfile.Element) bool {
	return !isEntry(element) && (len(element.Children) > 0 || element.Get("tablename") == "")
}

func (r *xmlReading) at(line int) Position { return Position{File: r.pool.Position.File, Line: line} }

var ottlPath = regexp.MustCompile(`\b(?:span|resource|scope)\.\w`)

// readRoot lets the root have attributes of any name, but not a condition under a wrong one.
func (r *xmlReading) readRoot(root *xmlfile.Element) {
	at := r.at(root.Line)
	for _, attribute := range root.Attributes {
		if strings.EqualFold(attribute.Name, "when") {
			if r.pool.When = newExpression(attribute.Value, at); !r.pool.When.IsSet() {
				r.faults.Add(at, "the attribute when has no value")
			}
		} else if ottlPath.MatchString(attribute.Value) {
			r.faults.Add(at, "unknown attribute %q; a condition goes in when", attribute.Name)
		}
	}
	r.refuseText(root)
	r.collect(root.Children)
}

// collect finds the entries, which other elements may group.
func (r *xmlReading) collect(elements []*xmlfile.Element) {
	for _, element := range elements {
		at := r.at(element.Line)
		_, hasWhen := element.Lookup("when")
		switch {
		case isEntry(element) && len(element.Children) > 0:
			r.faults.Add(at, "an %s holds no other elements", entryElement)
		case isEntry(element):
			r.refuseText(element)
			r.entries = append(r.entries, &entry{element: element, at: at, faults: r.faults})
		case len(element.Children) == 0:
			r.faults.Add(at, "unknown element <%s>; expected %s", element.Name, entryElement)
		case hasWhen:
			r.faults.Add(at, "when belongs on an entry or on a root element around all entries, not on <%s>", element.Name)
		default:
			r.refuseText(element)
			r.collect(element.Children)
		}
	}
}

// refuseText catches an entry that has lost its opening bracket.
func (r *xmlReading) refuseText(element *xmlfile.Element) {
	if element.Text != "" {
		r.faults.Add(r.at(element.TextLine), "stray text %.40q; a remark goes between <!-- and -->", element.Text)
	}
}

func (r *xmlReading) readEntries() {
	for _, e := range r.entries {
		e.checkAttributeNames()
		e.readFlags()
		if e.flags.has(flagBlockStart) && !e.flags.has(flagBlockEnd) {
			r.addBlockStart(e)
		}
	}
	allRead := true
	for _, e := range r.entries {
		if !e.faulty && (!e.flags.has(flagBlockStart) || e.flags.has(flagBlockEnd)) {
			r.addColumn(e)
		}
		allRead = allRead && !e.faulty
	}
	for _, start := range r.blocks {
		if allRead && !start.ended {
			start.fault("the block %q has no end: an entry with the same block and the flag 8", start.text("block"))
		}
	}
}

func (r *xmlReading) addBlockStart(e *entry) {
	if e.faulty && !e.has("block") {
		return // with wrong flags, it was hardly meant to be one
	}
	name := e.required("block")
	if earlier := r.blocks[foldName(name)]; earlier != nil && name != "" {
		e.fault("the block %q already starts on line %d", name, earlier.at.Line)
		return
	}
	r.blocks[foldName(name)] = &blockStart{entry: e, selector: e.selector()}
	e.refuse("does not apply to the start of a block", "value", "parent", "calculation")
	if given := e.text("type"); given != "" && given != "0" && given != "4" {
		e.fault("the start of a block gives no column, so its type is 0, not %s", given)
	}
}

func (r *xmlReading) addColumn(e *entry) {
	table := r.tableOf(e)
	if table == nil {
		return
	}
	column := e.column(table)
	if e.flags.has(flagBlockEnd) && !e.faulty {
		r.endBlock(e, column)
	}
	// Checking a half-read column would report the same mistake in other words.
	if !e.faulty {
		table.Columns = append(table.Columns, column)
	}
}

func (r *xmlReading) tableOf(e *entry) *Table {
	name := e.required("tablename")
	kind := e.integer("tabletype", baseTableType, detailTableType)
	if e.required("tabletype"); e.faulty {
		return nil
	}
	detail := kind == detailTableType
	table := r.tables[foldName(name)]
	switch {
	case table != nil && table.Detail != detail:
		e.fault("the table %q has another tabletype on line %d", name, table.Position.Line)
		return nil
	case table != nil:
	case detail:
		table = newDetailTable(r.pool.Name+"_"+name, e.at)
		r.pool.Details = append(r.pool.Details, table)
	case r.hasBase:
		e.fault("%q is a second base table (tabletype 1); the first is on line %d", name, r.pool.Base.Position.Line)
		return nil
	default:
		table, r.hasBase = r.pool.Base, true
		table.Name, table.Position = r.pool.Name+"_"+name, e.at
	}
	r.tables[foldName(name)] = table
	return table
}

// endBlock makes a column the time since its block's start. Where both pick
// the same occurrences, that is their own time, from ENTER to LEAVE.
func (r *xmlReading) endBlock(e *entry, column *Column) {
	switch {
	case column.HasValue():
		e.fault("the end of a block takes no value, and its paramid is 0")
	case column.Take != TakeCount && column.Type != TypeDuration:
		e.fault("the end of a block has the type 4 (duration), unless it counts")
	}
	from := column.Selector
	if !e.flags.has(flagBlockStart) {
		name := e.required("block")
		start := r.blocks[foldName(name)]
		if start == nil {
			if name != "" {
				e.fault("the block %q has no start: an entry with the same block and the flag 4", name)
			}
			return
		}
		if lost := start.flags &^ flagBlockStart &^ e.flags; lost != 0 {
			start.fault("the flags %d belong on the end of the block, on line %d", lost, e.at.Line)
		}
		from, start.ended = start.selector, true
	}
	if from.Same(column.Selector) {
		column.NestedOnce = column.Take == TakeSum
	} else {
		column.Since = &from
	}
}
