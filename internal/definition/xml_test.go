package definition

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func loadXML(t *testing.T, text string) ([]*Pool, error) {
	t.Helper()
	inFolder(t, map[string]string{"p.xml": text})
	return Load([]string{"."})
}

func withoutPositions(pool *Pool) *Pool {
	pool.Position, pool.When.Position = Position{}, Position{}
	for _, table := range pool.Tables() {
		table.Position = Position{}
		for _, c := range table.Columns {
			c.Position, c.Value.Position, c.Selector.When.Position = Position{}, Position{}, Position{}
			if c.Since != nil {
				c.Since.When.Position = Position{}
			}
		}
	}
	return pool
}

// The values that flags.xml gives are tested in package fold.
func TestYAMLSaysEveryXMLFlagInWords(t *testing.T) {
	fromXML, err := Load([]string{"testdata/flags.xml"})
	require.NoError(t, err)
	fromYAML, err := Load([]string{"testdata/flags.yaml"})
	require.NoError(t, err)
	assert.Equal(t, withoutPositions(fromYAML[1]), withoutPositions(fromXML[1]))
}

// pasted has the shape of the format's documentation: curly quotes, no root, and entries over several lines.
const pasted = `<?xml version=”1.0” encoding=”UTF-8” standalone=”no” ?>

  <APMLogAnalyzerEntry eventid=”7” module=”Büro Server” paramid=”1”
    name=”größe” type=”2” tablename=”visit” tabletype=”1”

    columndatatype=”2” format=”fsc:reference” />

  <APMLogAnalyzerEntry eventid=”8” module=”Büro Server”
    paramid=”0” type=”0” block=”load” flags=”4” />

  <APMLogAnalyzerEntry eventid=”8” module=”Büro Server” when=”span.name != ”idle””
    paramid=”0” name=”loadtime” type=”4” tablename=”visit”

    tabletype=”1” columndatatype=”4” block=”load” flags=”8”/>
`

func TestXMLAsPeopleSaveIt(t *testing.T) {
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		require.NoError(t, err)
		return encoded
	}
	event := func(id int64) Selector {
		return Selector{From: FromSpans, Event: Event{Module: "Büro Server", ID: id}}
	}
	start, end, endsAt := event(8), event(8), Position{File: "p.xml", Line: 11}
	end.When = Expression{Text: `span.name != "idle"`, Position: endsAt}
	want := []*Column{
		{Name: "größe", Position: Position{File: "p.xml", Line: 3}, Type: TypeInteger, Selector: event(7), Take: TakeFirst, Param: 1, Format: "fsc:reference"},
		{Name: "loadtime", Position: endsAt, Type: TypeDuration, Selector: end, Take: TakeFirst, Since: &start},
	}
	windows := strings.ReplaceAll(pasted, "\n", "\r\n")
	straight := strings.NewReplacer("”idle”", "&quot;idle&quot;", "”", `"`, "UTF-8", "ISO-8859-1").Replace(pasted)
	for name, text := range map[string]string{
		"as pasted":       pasted,
		"no-break spaces": strings.ReplaceAll(pasted, "  ", "\u00a0 "),
		"BOM and CRLF":    encode(unicode.UTF8BOM, windows),
		"UTF-16":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), windows),
		"Windows-1252":    encode(charmap.Windows1252, windows),
		"Latin-1":         encode(charmap.ISO8859_1, straight),
		"in groups":       strings.Replace(pasted, "?>", "?><Any><Group>", 1) + "</Group></Any>",
	} {
		t.Run(name, func(t *testing.T) {
			pools, err := loadXML(t, text)
			require.NoError(t, err)
			base := pools[1].Base
			assert.Equal(t, "p_visit", base.Name)
			assert.Equal(t, want, base.Columns[len(base.Columns)-2:])
		})
	}
}

// shorthand spares each case the attributes that it is not about.
var shorthand = strings.NewReplacer(
	"<E", "<APMLogAnalyzerEntry",
	"EVENT", `module="M" eventid="1"`,
	"BASE", `name="c" tablename="request" tabletype="1"`,
	"DETAIL", `name="c" tablename="d" tabletype="2"`,
	"INT", `paramid="1" type="1" columndatatype="1"`,
	"TIME", `paramid="0" type="4" columndatatype="4"`,
	"START", `<APMLogAnalyzerEntry module="M" eventid="1" type="0" block="b" flags="4"/>`,
)

func TestEachXMLFaultIsNamedOnceWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		``:                                         `p.xml: the file defines nothing`,
		"<A>\n<E EVENT BASE INT>\n</A>":            `p.xml:2: not valid XML: element <APMLogAnalyzerEntry> closed by </A>`,
		"<A>\n<APMLogEntry EVENT/></A>":            `p.xml:2: unknown element <APMLogEntry>`,
		"<A>\n\nE EVENT/></A>":                     `p.xml:3: stray text "E module=`,
		`<A wen='span.name == "a"'/>`:              `p.xml:1: unknown attribute "wen"; a condition goes in when`,
		`<LogEntry when="true" BASE/>`:             `p.xml:1: unknown element <LogEntry>`,
		`<A when=" "/>`:                            `p.xml:1: the attribute when has no value`,
		`<A><B when="true"><E/></B></A>`:           `p.xml:1: when belongs on an entry or on a root element`,
		`<E><E/></APMLogAnalyzerEntry>`:            `p.xml:1: an APMLogAnalyzerEntry holds no other elements`,
		"\n<E EVENT BASE INT flag='4'/>":           `p.xml:2: unknown attribute "flag"`,
		`<E EVENT BASE INT flags="129"/>`:          `p.xml:1: flags 129 has the unknown flags 0x81`,
		`<E EVENT BASE INT flags="4194304"/>`:      `p.xml:1: flags 4194304 has the unknown flags 0x400000`,
		`<E EVENT BASE INT flags="16+32"/>`:        `p.xml:1: flags is the sum of the flags as one number`,
		`<E EVENT BASE INT flags="80"/>`:           `p.xml:1: flags 80 has more than one of every`,
		`<E EVENT BASE INT flags="196608"/>`:       `p.xml:1: flags 196608 has more than one of categories`,
		`<E EVENT BASE INT flags="2048"/>`:         `p.xml:1: nullable (1024), minimum (2048) and maximum (4096) need the flag measure`,
		`<E EVENT BASE INT flags="16"/>`:           `p.xml:1: every occurrence (flag 16) needs a detail table`,
		`<E EVENT DETAIL INT flags="32"/>`:         `p.xml:1: a detail table has a row for every occurrence`,
		`<E EVENT BASE TIME flags="256"/>`:         `p.xml:1: column "c": a dimension is an integer`,
		`<E EVENT BASE INT parent="duration"/>`:    `p.xml:1: parent needs the flag categories`,
		`<E EVENT BASE INT format="enum:1"/>`:      `p.xml:1: column "c": format: an enum lists values and labels`,
		`<E EVENT BASE INT block="b"/>`:            `p.xml:1: block needs the flag 4`,
		`<E EVENT BASE INT from="root"/>`:          `p.xml:1: from does not apply to a module's event`,
		`<E BASE TIME from="all"/>`:                `p.xml:1: from is root, spans or events, not "all"`,
		`<E BASE TIME/>`:                           `p.xml:1: the entry picks nothing`,
		`<E BASE TIME when=""/>`:                   `p.xml:1: the attribute when has no value`,
		`<E module="M" BASE INT/>`:                 `p.xml:1: module and eventid go together`,
		`<E module="M" eventid="x" BASE INT/>`:     `p.xml:1: eventid is a whole number, not "x"`,
		`<E EVENT BASE type="1"/>`:                 `p.xml:1: the entry needs a paramid from 1 up`,
		`<E EVENT BASE paramid="1"/>`:              `p.xml:1: the attributes type and columndatatype are missing`,
		`<E EVENT BASE paramid="1" type="7"/>`:     `p.xml:1: type is from 0 to 6, not 7`,
		`<E EVENT BASE paramid="1" type="0"/>`:     `p.xml:1: type 0 is for the start of a block`,
		`<E EVENT BASE paramid="1" type="3"/>`:     `p.xml:1: a string (type 3) needs a columnlength`,
		`<E EVENT INT name="c" tablename="t"/>`:    `p.xml:1: the attribute tabletype is missing`,
		`<E EVENT BASE TIME block="b" flags="8"/>`: `p.xml:1: the block "b" has no start`,
		"\nSTART":      `p.xml:2: the block "b" has no end`,
		"START\nSTART": `p.xml:2: the block "b" already starts on line 1`,

		`<E EVENT BASE paramid="1" type="1" columndatatype="2"/>`:                    `p.xml:1: type 1 and columndatatype 2 must be equal`,
		`<E EVENT BASE paramid="1" type="6" flags="512"/>`:                           `p.xml:1: a measure is an integer or a duration, not a double`,
		`<E BASE INT flags="65536" parent="duration" calculation="1,5"/>`:            `p.xml:1: calculation lists split points as in 10;50;150, and "1,5" is no number`,
		`<E BASE INT flags="65536" parent="duration"/>`:                              `p.xml:1: the attribute calculation is missing`,
		`<E BASE INT flags="65600" parent="duration" calculation="1"/>`:              `p.xml:1: a column with a parent is no block, and neither counts nor adds`,
		`<E BASE INT flags="131072" parent="host_name" calculation="(a"/>`:           `p.xml:1: calculation: error parsing regexp`,
		`<E BASE INT flags="131072" parent="host_name" calculation="a"/>`:            `p.xml:1: column "c": it asks for group 1`,
		`<E BASE INT flags="131072" parent="c" calculation="(a)"/>`:                  `p.xml:1: column "c": its parents form a cycle`,
		`<E BASE INT flags="262144"/>`:                                               `p.xml:1: the attribute parent is missing`,
		"START\n<E EVENT BASE type='2' block='b' flags='8'/>":                        `p.xml:2: the end of a block has the type 4`,
		"START\n<E EVENT BASE paramid='1' type='4' block='b' flags='8'/>":            `p.xml:2: the end of a block takes no value`,
		"<E EVENT block='b' flags='68'/>\n<E EVENT BASE TIME block='b' flags='8'/>":  `p.xml:1: the flags 64 belong on the end of the block, on line 2`,
		"<E EVENT BASE INT/>\n<E EVENT BASE INT/>":                                   `p.xml:2: the name "c" is taken by a column at p.xml:1`,
		"<E EVENT BASE INT/>\n<E EVENT INT name='d' tablename='t' tabletype='1'/>":   `p.xml:2: "t" is a second base table (tabletype 1); the first is on line 1`,
		"<E EVENT DETAIL INT/>\n<E EVENT INT name='d' tablename='D' tabletype='1'/>": `p.xml:2: the table "D" has another tabletype on line 1`,
	} {
		t.Run(want, func(t *testing.T) {
			_, err := loadXML(t, shorthand.Replace(text))
			require.ErrorContains(t, err, want)
			assert.NotContains(t, err.Error(), "\n")
		})
	}
}
