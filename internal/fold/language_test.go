package fold

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func nested(depth int) string {
	return strings.Repeat("(", depth) + `span.name == "((\"("` + strings.Repeat(")", depth)
}

func TestWrongExpressions(t *testing.T) {
	const column, detail = "columns:\n- name: c\n  take: count\n  ", "details:\n  d:\n    when: 'true'\n    columns:\n    - name: c\n      unit: ms\n      "
	for _, c := range []struct{ text, want string }{
		{"\nwhen: span.name = 1", `p.yaml:2: when: .*syntax`},
		{column + "when: span.colour == 1", `p.yaml:4: when: .*colour`},
		{column + "value: name", `p.yaml:4: value: .*context`},
		{column + "value: spanevent.name", `p.yaml:4: value: spanevent paths need from: events`},
		{column + "value: Nothing()", `p.yaml:4: value: .*Nothing`},
		{column + "value: Now()", `p.yaml:4: value: .*Now`},
		{column + `when: IsMatch(span.name, "(")`, `p.yaml:4: when: .*missing closing`},
		{column + `when: span.kind == "server"`, `p.yaml:4: when: span.kind is no text`},
		{column + `when: span.status.code != "error"`, `p.yaml:4: when: span.status.code is no text`},
		{column + "from: calls\n  " + `when: call.type == "http" or call.type == "db"`, `p.yaml:5: when: call.type is never "db"; it is one of database, http, queue, rpc`},
		{column + `value: otelcol.client.addr`, `p.yaml:4: value: otelcol paths are not stored`},
		{column + `when: span.attributes['a'] != nil`, `when: a text goes in double quotes \(OTTL: failed to parse near`},
		{column + `when: span.name == "it's" && true`, `when: conditions are joined with and`},
		{column + `when: span.name = "&&"`, `when: compare with ==`},
		{column + `when: span.attributes["a"] != null`, `when: a missing value is nil`},
		{column + `when: span.attributes["a"]`, `when: to ask whether an attribute is there`},
		{column + `when: span.duration > 5`, `when: a column with no value has the span's duration`},
		{column + `when: span.kind == SERVER`, `when: the kinds are`},
		{column + `when: span.name contains "a"`, `when: a text is searched with IsMatch`},
		{column + `when: IsMatch(span.name, "\d")`, `when: write each backslash in a text twice`},
		{column + `value: span.attributes.user`, `value: an attribute is named as in`},
		{column + `value: "some text"`, `value: a constant text needs quotes`},
		{column + "since: {when: a b}", `p.yaml:4: when: `},
		{column + "when: " + nested(13), `p.yaml:4: when: the expression nests deeper than the limit of 12`},
		{column + "value: " + strings.Repeat("1", 16385), `p.yaml:4: value: the expression has 16385 bytes; the limit is 16384`},
		{detail + "when: a b", `p.yaml:7: when: `},
		{detail + "value: a b", `p.yaml:7: value: `},
		{detail + "since: {when: a b}", `p.yaml:7: when: `},
	} {
		for _, options := range [][]Option{nil, {BaseRowsOnly()}} {
			_, err := compile(t, c.text, options...)
			require.Error(t, err, c.want)
			assert.Regexp(t, c.want, err.Error())
		}
	}
}

func TestATextIsNoMistake(t *testing.T) {
	_, err := compile(t, `when: span.name == "otelcol.x span.kind == \"a\"" and span.kind.string == "Server"`)
	assert.NoError(t, err)
}

func TestTheDeepestExpression(t *testing.T) {
	rows := foldSpans(t, newFolder(t, "when: "+nested(12)), testSpan{id: 1, name: `(("(`}, testSpan{id: 2})
	assert.Equal(t, []string{"1"}, rows.query("p_request", "request_id"))
}

func TestExamplesOfTheManual(t *testing.T) {
	page, err := os.ReadFile("../../docs/definitions.md")
	require.NoError(t, err)
	examples := regexp.MustCompile("(?s)```yaml\r?\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		_, err := compile(t, example[1])
		assert.NoError(t, err, example[1])
	}

	conditions := regexp.MustCompile("(?m)^\\| (?:that|by) [^|]*\\| `(.*)` \\|").FindAllStringSubmatch(string(page), -1)
	require.NotEmpty(t, conditions)
	for _, condition := range conditions {
		_, err := compile(t, "when: "+condition[1])
		assert.NoError(t, err, condition[1])
	}

	rows := foldSpans(t, newFolder(t, examples[0][1]),
		testSpan{id: 1, end: 9, resource: attributes{"service.name": "shop"}, attrs: attributes{"labels.tenant": "t1"}},
		testSpan{id: 2, parent: 1, start: 1, end: 3, attrs: attributes{"db.query.text": "SELECT 1"}},
	)
	assert.Equal(t, []string{"t1|1|SELECT ?"}, rows.query("p_request", "tenant db_calls slowest_statement"))
	assert.Equal(t, []string{"SELECT ?|2"}, rows.query("p_query", "statement ms"))
}
