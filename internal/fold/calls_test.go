package fold

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

func query(id, parent uint64, start, end int, statement string) testSpan {
	return testSpan{id: id, parent: parent, start: start, end: end, kind: ptrace.SpanKindClient,
		attrs: attributes{"db.system": "postgresql", "db.name": "stock", "db.statement": statement}}
}

func get(id, parent uint64, start, end int) testSpan {
	return testSpan{id: id, parent: parent, start: start, end: end, kind: ptrace.SpanKindClient,
		attrs: attributes{"http.method": "GET", "http.url": "http://tax.example/"}}
}

func TestWhichSpansAreCalls(t *testing.T) {
	root := testSpan{id: 1, end: 900}
	dropping := root
	dropping.attrs = attributes{"elastic.dropped_spans_stats": []any{
		attributes{"service_target_type": "postgresql", "duration": attributes{"count": 400, "sum": attributes{"us": 800_000}}},
	}}
	for name, c := range map[string]struct {
		spans []testSpan
		want  string
	}{
		"an ORM around the driver": {[]testSpan{root, query(2, 1, 1, 31, "a"), {id: 3, parent: 2}, query(4, 3, 2, 31, "a")}, "1|29|0"},
		"a database over HTTP":     {[]testSpan{root, query(2, 1, 1, 41, "a"), get(3, 2, 2, 40), get(4, 1, 50, 60)}, "1|40|1"},
		"a redirect":               {[]testSpan{root, get(2, 1, 1, 9), get(3, 2, 1, 4), get(4, 2, 5, 9)}, "0|NULL|2"},
		"dropped spans":            {[]testSpan{dropping, query(2, 1, 1, 6, "a")}, "401|805|0"},
	} {
		for range 2 {
			assert.Equal(t, []string{c.want}, foldSpans(t, newFolder(t, ""), c.spans...).query("requests", "db_calls db_time_ms http_calls"), name)
			slices.Reverse(c.spans)
		}
	}
}

func TestColumnsOfCallsAndErrors(t *testing.T) {
	compressed := query(6, 1, 70, 100, "SELECT c FROM d WHERE e = 1")
	compressed.attrs[attrs.ElasticCompositeCount], compressed.attrs[attrs.ElasticCompositeSum] = 7, 28
	failed := get(5, 1, 60, 69)
	failed.failed, failed.events = true, []testEvent{{"exception", 68, attributes{"exception.type": "TaxError", "exception.message": "TaxError: no rate"}}}
	spans := []testSpan{
		{id: 1, end: 100, attrs: attributes{"http.target": "/item/7?a=b"}},
		query(2, 1, 10, 30, "SELECT a FROM stock WHERE id = 1"), query(3, 1, 15, 40, "SELECT b FROM bins WHERE id = 7"),
		query(4, 1, 50, 55, "SELECT a FROM stock WHERE id = 2"), failed, compressed, get(7, 1, 0, 2),
		{id: 8, parent: 7, kind: ptrace.SpanKindServer, resource: attributes{"service.name": "prices"}},
	}
	const calls, database = "from: calls, ", `from: calls, when: call.type == "database", `
	for keys, want := range map[string]string{
		database + "take: count":                                              "10",
		database + "unit: ms, take: max":                                      "25",
		database + "unit: ms, take: min":                                      "4",
		database + "unit: ms, take: sum, value: call.duration":                "78",
		database + "unit: ms, take: elapsed":                                  "63",
		database + "value: call.statement, take: longest":                     "SELECT b FROM bins WHERE id = ?",
		database + "value: call.statement, take: distinct":                    "3",
		database + "value: not call.failed, take: all":                        "true",
		calls + "value: call.callee, take: list":                              `["postgresql/stock","prices","tax.example"]`,
		calls + "value: 'Len(call.type)', take: list":                         `[4,8]`,
		calls + "value: call.failed, take: any":                               "true",
		calls + `when: call.type == "queue", take: any`:                       "false",
		calls + `when: call.type == "queue", take: list, value: call.callee`:  "NULL",
		calls + `when: call.type == "database", take: all`:                    "false",
		calls + `when: 'call.duration > Duration("8ms")', take: count`:        "3",
		calls + `when: 'IsMatch(call.callee, "^pri")', unit: ms, take: sum`:   "2",
		calls + `when: 'call.failed and span.name == ""', value: call.callee`: "tax.example",
		"from: errors, value: error.message":                                  "no rate",
		`from: errors, when: error.type == "Other", take: count`:              "0",
		"from: root, value: request.url_path":                                 "/item/7",
		"formula: (duration_ms - 10) / -4 + 2 * weight":                       "-20.5",
		"formula: duration_ms / 3, type: integer":                             "33",
		"formula: duration_ms / failed":                                       "NULL",
	} {
		for range 2 {
			folder := newFolder(t, "when: 'true'\ncolumns: [{name: c, "+keys+"}]")
			assert.Equal(t, want, foldSpans(t, folder, spans...).query("p_request", "c")[0], keys)
			slices.Reverse(spans)
		}
	}
}

func TestIncludedColumnsAdmitNoRequest(t *testing.T) {
	folder := newFolder(t, `{include: requests, columns: [{name: e, from: errors, take: count}, {name: share, formula: db_time_ms / duration_ms}]}`)
	trace, rows := folder.NewTrace(testTrace), database{}
	trace.Add(testSpan{id: 1, end: 100}.facts(t, folder))
	trace.Add(query(2, 1, 0, 35, "a").facts(t, folder))
	rows.apply(t, trace.Changes())
	assert.Empty(t, rows["p_request"])

	trace.AddError(testError{span: 2, kind: "TypeError"}.facts(t, folder))
	rows.apply(t, trace.Changes())
	assert.Equal(t, []string{"1|1|TypeError|0.35"}, rows.query("p_request", "e db_calls error_type share"))
}

func TestAnErrorInALogRecordIsSeenAsASpan(t *testing.T) {
	folder := newFolder(t, `columns: [{name: c, from: errors, when: 'resource.attributes["service.name"] == "shop"', value: 'span.attributes["exception.type"]'}]`)
	trace, rows := folder.NewTrace(testTrace), database{}
	trace.AddError(testError{span: 9, transaction: 1, kind: "TypeError"}.facts(t, folder))
	trace.Add(testSpan{id: 1}.facts(t, folder))
	rows.apply(t, trace.Changes())
	assert.Equal(t, []string{"TypeError"}, rows.query("p_request", "c"))
}

func TestMistakesWithVariables(t *testing.T) {
	for keys, want := range map[string]string{
		`value: call.statement`:                                "call.statement needs from: calls",
		`from: calls, value: call.host`:                        "there is no call.host; there are call.callee,",
		`from: calls, take: count, when: call.duration > 5`:    `compare it with Duration("5ms")`,
		`from: calls, value: call.statement, anonymized: true`: "anonymize the attribute that it is read from",
		`value: labels.order_id`:                               `span.attributes["labels.order_id"]`,
		`when: http.route == "/a", take: count`:                `span.attributes["http.route"]`,
	} {
		_, err := compile(t, "columns: [{name: c, "+keys+"}]")
		require.ErrorContains(t, err, want, keys)
	}
}

func TestARowListsItsRequestsCalls(t *testing.T) {
	folder := newFolder(t, "", WithCalls())
	trace := folder.NewTrace(testTrace)
	for _, s := range []testSpan{
		{id: 1, end: 100}, query(2, 1, 10, 30, "SELECT 1"), query(3, 1, 15, 40, "SELECT 2"), get(4, 1, 90, 500),
		{id: 5, parent: 4, kind: ptrace.SpanKindServer, resource: attributes{"service.name": "tax"}},
	} {
		trace.Add(s.facts(t, folder))
	}
	database := model.CallKey{Type: model.Database, Callee: "postgresql/stock", Statement: "SELECT ?"}
	assert.Equal(t, &model.RequestCalls{OwnTime: 60e6, Calls: []model.RequestCall{
		{CallKey: model.CallKey{Type: model.HTTP, Callee: "tax", ToService: true}, Span: spanID(4), Count: 1, Total: 410e6},
		{CallKey: database, Span: spanID(3), Count: 1, Total: 25e6}, {CallKey: database, Span: spanID(2), Count: 1, Total: 20e6},
	}}, trace.BaseRows(spanID(1), nil)[0].Calls)
}
