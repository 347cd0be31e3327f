package definition

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func at(line int) Position { return Position{File: "p.yaml", Line: line} }

func TestColumnKeys(t *testing.T) {
	spans, event := Selector{From: FromSpans}, Selector{From: FromSpans, Event: Event{Module: "M", ID: 7}}
	x := Expression{Text: "x", Position: at(2)}
	for keys, want := range map[string]Column{
		"value: x": {Type: TypeString, Selector: spans, Take: TakeFirst, Value: x},
		"value: x, from: root, take: last, length: 4, dimension: yes, shown_as: url, format: f": {
			Type: TypeString, Selector: Selector{From: FromRoot}, Take: TakeLast, Value: x, Length: 4, Dimension: true, ShownAs: ShownAsURL, Format: "f",
		},
		"from: events, when: x, take: Count, measure: true": {
			Type: TypeInteger, Selector: Selector{From: FromEvents, When: x}, Take: TakeCount, Measure: Measure{Sum: true},
		},
		"unit: ms, take: sum, nested: once, measure: [count, min, max]": {
			Type: TypeDuration, Unit: time.Millisecond, Selector: spans, Take: TakeSum, NestedOnce: true, Measure: Measure{Sum: true, Count: true, Min: true, Max: true},
		},
		"unit: us, measure: [nullable]":               {Type: TypeDuration, Unit: time.Microsecond, Selector: spans, Take: TakeFirst, Measure: Measure{Sum: true, Count: true}},
		"unit: s, since: {module: M, event: 7}":       {Type: TypeDuration, Unit: time.Second, Selector: spans, Take: TakeFirst, Since: &event},
		"module: M, event: 7, param: 2, type: double": {Type: TypeDouble, Selector: event, Take: TakeFirst, Param: 2},
		"take: count, measure: max":                   {Type: TypeInteger, Selector: spans, Take: TakeCount, Measure: Measure{Sum: true, Max: true}},
		"type: timestamp":                             {Type: TypeTimestamp, Selector: spans, Take: TakeFirst},
		"property: region, type: boolean":             {Type: TypeBoolean, Property: "region"},
		"parent: duration, categories: [-1, 2.5]":     {Type: TypeInteger, Parent: "duration", Categories: []float64{-1, 2.5}},
		"parent: host_name, pattern: a":               {Type: TypeString, Parent: "host_name", Pattern: regexp.MustCompile("a")},
		"parent: host_name, pattern: (a)(b)":          {Type: TypeString, Parent: "host_name", Pattern: regexp.MustCompile("(a)(b)"), Group: 1},
		"parent: HOST_NAME, pattern: (a), group: 0":   {Type: TypeString, Parent: "HOST_NAME", Pattern: regexp.MustCompile("(a)")},
		"parent: host_name, pattern: '“a”'":           {Type: TypeString, Parent: "host_name", Pattern: regexp.MustCompile("“a”")},
		"<<: {value: x, take: sum}, take: last":       {Type: TypeString, Selector: spans, Take: TakeLast, Value: x},
	} {
		t.Run(keys, func(t *testing.T) {
			want.Name, want.Position = "order by", at(2)
			assert.Equal(t, &want, mustLoad(t, "columns:\n- {name: order by, "+keys+"}").Base.Column("order by"))
		})
	}
}

func TestPoolKeys(t *testing.T) {
	pool := mustLoad(t, `when: a
dimensions: [host_name]
measures: [duration_ms]
details:
  retry:
    from: events
    when: b
    columns: [{name: n, value: c}]
  loose:
    from: events
    columns: [{name: n, value: c}, {name: took, module: M, event: 1, type: duration}]
`)
	assert.Equal(t, Expression{Text: "a", Position: at(1)}, pool.When)
	assert.True(t, pool.Base.Column("host_name").Dimension)
	assert.Equal(t, Measure{Sum: true, Min: true, Max: true}, pool.Base.Column("duration_ms").Measure)
	require.Len(t, pool.Details, 2)

	retry, loose := pool.Details[0], pool.Details[1]
	assert.Equal(t, "p_retry", retry.Name)
	assert.Equal(t, "trace_id request_id span_id occurrence start_time n", columnNames(retry, every))
	assert.Equal(t, &Selector{From: FromEvents, When: Expression{Text: "b", Position: at(7)}}, retry.Rows)
	assert.Equal(t, TakeEvery, retry.Column("n").Take)
	assert.Nil(t, loose.Rows)
	assert.Equal(t, Selector{From: FromEvents}, loose.Column("n").Selector)
	assert.Equal(t, Selector{From: FromSpans, Event: Event{Module: "M", ID: 1}}, loose.Column("took").Selector)
}

func TestFaultsOfAColumn(t *testing.T) {
	for keys, cause := range map[string]string{
		"valeu: x":                                      `unknown key "valeu"; known here: name, type,`,
		"value: x, value: y":                            `the key "value" is given twice`,
		"value: x, when: ''":                            `the key "when" has no value`,
		"value: [1]":                                    "expected an OTTL expression",
		"value: x, type: [a]":                           "expected a single value",
		"value: x, type: text":                          `"text" is not one of string, integer, double, boolean, duration, timestamp`,
		"value: x, from: logs":                          `"logs" is not one of root, spans, events`,
		"value: x, shown_as: map":                       `"map" is not one of ip, url, text`,
		"unit: h":                                       `"h" is not one of us, ms, s`,
		"take: count, measure: [avg]":                   `"avg" is not one of sum, count, nullable, min, max`,
		"value: x, dimension: maybe":                    `expected true or false, not "maybe"`,
		"value: x, length: 0":                           `expected a whole number from 1 up, not "0"`,
		"<<: {colour: red}":                             `the key "colour" cannot be merged here`,
		"module: M":                                     "module and event go together",
		"module: M, event: one":                         `expected a whole number, not "one"`,
		"module: M, event: 1, from: root":               "from does not apply to a module's event",
		"module: M, event: 1, param: 1, value: x":       "from an expression or from a parameter, not both",
		"param: 1":                                      "a parameter needs the module and the event",
		"type: string":                                  "it needs a value",
		"from: events, type: duration":                  "an event has no duration of its own",
		"value: x, type: double, dimension: true":       "a dimension is an integer, a string or a boolean, not a double",
		"value: x, measure: true":                       "a measure is a number or a duration, not a string",
		"value: x, type: integer, unit: ms":             "only a duration has a unit",
		"take: count, length: 3":                        "only a string has a length",
		"take: count, type: double":                     "a count is an integer, not a double",
		"take: sum, value: x":                           "a sum needs the type integer, double or duration, not string",
		"since: {when: x}, value: y":                    "a block gives a duration or a count, and takes no value",
		"since: x":                                      "expected keys and values",
		"since: {when: x}, take: sum, nested: each":     "nested is always once in a sum of blocks",
		"take: count, nested: once":                     "only a sum of the spans' own durations",
		"property: p, take: last":                       "take does not apply to a property",
		"value: x, pattern: a":                          "pattern needs a parent",
		"parent: duration, categories: [1], when: x":    "when does not apply to a column with a parent",
		"parent: nobody, pattern: a":                    `its parent "nobody" is no column of the table p_request`,
		"parent: c, pattern: a":                         "its parents form a cycle",
		"parent: duration":                              "needs either categories or a regular expression",
		"parent: duration, categories: [1], pattern: a": "needs either categories or a regular expression",
		"parent: duration, categories: [1], group: 1":   "group needs a pattern",
		"parent: duration, categories: 1":               "expected a list",
		"parent: duration, categories: [1s]":            `expected a number, not "1s"`,
		"parent: duration, categories: [2, 2]":          "the split points must ascend",
		"parent: weight, categories: [1], type: double": "a category is an integer, not a double",
		"parent: host_name, categories: [1]":            `categories need a number, but "host_name" is a string`,
		"parent: host_name, pattern: '(?<=a)b'":         "has no look-ahead, look-behind",
		"parent: host_name, pattern: (a":                "missing closing )",
		"parent: host_name, pattern: (a), group: 2":     "it asks for group 2, but the regular expression has 1",
	} {
		t.Run(keys, func(t *testing.T) {
			_, err := loadText(t, "columns:\n- {name: fine, take: count}\n- {name: c, "+keys+"}\n")
			require.ErrorContains(t, err, cause)
			assert.Regexp(t, `^p\.yaml:3: `, err.Error())
		})
	}
}

func TestFaultsOfADefinition(t *testing.T) {
	const columns, count = "columns:\n", ", take: count}\n"
	for _, c := range []struct{ text, want string }{
		{"", "p.yaml: the file defines nothing"},
		{"# later\n---\n", "p.yaml: the file defines nothing"},
		{"- a\n", "p.yaml:1: expected keys and values"},
		{"when: a\n---\nwhen: b\n", "p.yaml:2: a second YAML document"},
		{"when: a\ncolumns: b: c\n", "p.yaml:2: not valid YAML: mapping values are not allowed"},
		{"columns:\n\t- name: a\n", "(line 2 is indented with a tab; use spaces)"},
		{"```yaml\nwhen: a\n```\n", "(line 1 is a Markdown fence; remove it)"},
		{"when: a\n# Gr\xf6\xdfe\n", "p.yaml:2: the text is not UTF-8"},
		{"when: a\ncolums: []\n", `p.yaml:2: unknown key "colums"; known here: when, include, dimensions, measures, columns, details`},
		{"receivers: {}\nservice: {}\n", "p.yaml: this is a collector's configuration"},
		{"dimensions: [mine]\n", `p.yaml:1: "mine" is no standard column`},
		{"when: a\nmeasures: [host_name]\n", `p.yaml:2: column "host_name": a measure is a number`},
		{columns + "- {take: count}\n", "p.yaml:2: a name is missing"},
		{columns + "-\n", "p.yaml:2: a name is missing"},
		{columns + "- {name: a" + count + "- {name: A" + count, `p.yaml:3: the name "A" is taken by a column at p.yaml:2`},
		{columns + "- {name: Failed" + count, `p.yaml:2: the name "Failed" is taken by a standard column`},
		{columns + "- {name: xMin" + count, `p.yaml:2: the name "xMin" is taken by a system column of PostgreSQL`},
		{"details:\n  d:\n    columns: [{name: ctid, value: b}]\n", `p.yaml:3: the name "ctid" is taken by a system column of PostgreSQL`},
		{columns + "- {name: a, format: 'enum:one:1'" + count, `p.yaml:2: column "a": format: the enum's value "one" is no integer`},
		{columns + "- {name: spanfold_a" + count, `p.yaml:2: the name "spanfold_a" starts with spanfold_`},
		{columns + `- {name: "a\nb"` + count, `p.yaml:2: the name "a\nb" has a control character`},
		{columns + "- {name: " + strings.Repeat("ä", 32) + count, "has 64 bytes; the limit is 63"},
		{columns + "- {name: count, dimension: true" + count, `p.yaml:2: the name "count" is taken by a standard column of the statistics`},
		{columns + "- {name: a, measure: true" + count + "- {name: a_sum, dimension: true" + count, `p.yaml:3: the name "a_sum" is taken by the statistics of the column a`},
		{"details:\n  d:\n", `p.yaml:2: the detail table "d" has no columns`},
		{"details:\n  '': {columns: [{name: a, value: b}]}\n", "p.yaml:2: a detail table needs a name"},
		{"details:\n  d:\n    columns: [{name: a, take: count}]\n", `p.yaml:3: "count" is not one of every`},
		{"details:\n  d:\n    when: a\n    columns: [{name: a, value: b, from: root}]\n", "p.yaml:4: from is set by the detail table"},
	} {
		t.Run(c.want, func(t *testing.T) {
			_, err := loadText(t, c.text)
			assert.ErrorContains(t, err, c.want)
		})
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = `when: "true"
columns:
  - name: "Größe"
    when: '"a" == span.name or span.name == "b"'
    value: span.attributes["size"]
    type: integer
`
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)
	want := mustLoad(t, clean)
	for name, saved := range map[string]string{
		"mark and CRLF":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          wide,
		"trailing spaces": strings.ReplaceAll(clean, "\n", " \t\n"),
		"no-break spaces": strings.ReplaceAll(clean, " ", "\u00a0"),
		"document end":    clean + "---\n",
		"curly quotes":    regexp.MustCompile(`'(.*)'`).ReplaceAllString(regexp.MustCompile(`"(.*?)"`).ReplaceAllString(clean, "“$1”"), "‘$1’"),
		"curly strings":   strings.Replace(clean, `'"a" == span.name or span.name == "b"'`, "„a“ == span.name or span.name == “b”", 1),
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, mustLoad(t, saved)) })
	}
}

func TestStringsKeepTheirContent(t *testing.T) {
	const condition = "span.name == \"said:\u00a0“hi” \\\" “\""
	assert.Equal(t, condition, mustLoad(t, "when: "+condition).When.Text)
}
