package fold

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

func TestBuiltInTable(t *testing.T) {
	const client = ptrace.SpanKindClient
	rows := foldSpans(t, newFolder(t, ""),
		testSpan{id: 2, parent: 1, start: 1, end: 4, kind: client, attrs: attributes{"db.system.name": "mysql"}},
		testSpan{id: 3, parent: 1, start: 5, end: 50, kind: client, attrs: attributes{
			"db.system.name": "redis", attrs.ElasticCompositeCount: 4, attrs.ElasticCompositeSum: 10.25,
		}},
		testSpan{id: 4, parent: 1, start: 50, end: 52, kind: client, attrs: attributes{"db.system": "elasticsearch", "http.method": "GET"}},
		testSpan{
			id: 1, name: "POST /cart", end: 120, kind: ptrace.SpanKindServer, failed: true,
			resource: attributes{"service.name": "shop", "service.version": "1.2", "deployment.environment.name": "prod", "host.name": "web1"},
			attrs: attributes{
				"http.request.method": "POST", "http.response.status_code": 500, "url.path": "/cart", "user.id": 42,
				"elastic.span_count.dropped": 3, attrs.ElasticSampleRate: 0.25,
			},
		},
		testSpan{id: 5, parent: 1, start: 60, end: 80, kind: client, failed: true, attrs: attributes{"http.request.method": "GET"}},
		testSpan{id: 6, parent: 1, start: 110, end: 140, kind: client, attrs: attributes{"elastic.subtype": "http"}},
		testSpan{id: 7, start: 9, end: 8, resource: attributes{"deployment.environment": "old"}, attrs: attributes{
			"http.method": "PUT", "http.status_code": "204", "enduser.id": "u",
		}},
	)
	assert.Equal(t, map[string]record{
		"0000000000000001": {
			"trace_id": "ab0000000000000000000000000000cd", "request_id": "0000000000000001", "start_time": "2026-01-02T03:04:05.000000Z",
			"duration": "1200000", "duration_ms": "120", "service_name": "shop", "service_version": "1.2", "environment": "prod",
			"host_name": "web1", "request_name": "POST /cart", "failed": "true", "weight": "4",
			"span_count": "6", "failed_spans": "2", "dropped_spans": "3", "db_calls": "6", "db_time_ms": "15.25",
			"http_calls": "2", "http_time_ms": "50", "http_method": "POST", "http_status": "500", "url_path": "/cart", "user_id": "42",
			"error_count": "0", "error_type": "NULL",
		},
		"0000000000000007": {
			"trace_id": "ab0000000000000000000000000000cd", "request_id": "0000000000000007", "start_time": "2026-01-02T03:04:05.009000Z",
			"duration": "0", "duration_ms": "0", "service_name": "NULL", "service_version": "NULL", "environment": "old",
			"host_name": "NULL", "request_name": "", "failed": "false", "weight": "1",
			"span_count": "1", "failed_spans": "0", "dropped_spans": "0", "db_calls": "0", "db_time_ms": "NULL",
			"http_calls": "0", "http_time_ms": "NULL", "http_method": "PUT", "http_status": "204", "url_path": "NULL", "user_id": "u",
			"error_count": "0", "error_type": "NULL",
		},
	}, rows["requests"])
}

func TestWeight(t *testing.T) {
	rate := func(rate float64) attributes { return attributes{attrs.ElasticSampleRate: rate} }
	folder := newFolder(t, "")
	for want, roots := range map[string][]testSpan{
		"0":  {{attrs: rate(0)}},
		"10": {{attrs: rate(0.1)}, {attrs: rate(0.1), state: "ot=th:8"}},
		"4":  {{state: "ot=th:c"}, {state: "a=b, ot=rv:12;th:c000"}},
		"1": {
			{}, {attrs: rate(-1)}, {attrs: rate(2)}, {attrs: rate(math.NaN())}, {attrs: rate(1e-320)},
			{state: "ot=th:0"}, {state: "ot=th:"}, {state: "ot=th:zz"}, {state: "ot=th:" + strings.Repeat("f", 15)}, {state: "a=th:8"},
		},
	} {
		for _, root := range roots {
			root.id = 1
			assert.Equal(t, []string{want}, foldSpans(t, folder, root).query("requests", "weight"), "%+v", root)
		}
	}
}

// columnOf folds the spans and returns the column c with these keys, which may go on to further columns.
func columnOf(t *testing.T, keys string, spans []testSpan, options ...Option) string {
	t.Helper()
	folder := newFolder(t, "when: 'true'\ncolumns: [{name: c, "+keys+"}]", options...)
	return strings.Join(foldSpans(t, folder, spans...).query("p_request", "c"), ";")
}

func TestCalculations(t *testing.T) {
	spans := []testSpan{
		{id: 2, parent: 1, name: "q", start: 30, end: 70, attrs: attributes{"n": 5, "big": math.MaxInt64, attrs.ElasticCompositeCount: 3, attrs.ElasticCompositeSum: 1.5}},
		{id: 1, name: "GET /books/17", end: 100, resource: attributes{
			"service.name": "shop", "region": "eu", attrs.PropertyPrefix + "mode": "a", attrs.ValuePrefix + "mode": "b", attrs.TierID: 4,
		}},
		{id: 3, parent: 1, name: "q", start: 10, end: 90, attrs: attributes{"n": 7, "big": 1, "mixed": "many"}},
		{id: 4, parent: 5, name: "q", start: 20, end: 24, attrs: attributes{"n": -2, "mixed": 8}, events: []testEvent{
			{name: "late", at: 23}, {name: "early", at: 21},
		}},
		{id: 5, parent: 3, name: "between", start: 15, end: 25},
	}
	const q, none, n = `when: 'span.name == "q"', `, `when: "false", `, `value: 'span.attributes["n"]', `
	for keys, want := range map[string]string{
		n + "type: integer":                                           "7",
		n + "type: integer, take: last":                               "5",
		n + "type: integer, take: sum":                                "10",
		n + "type: double, take: sum":                                 "10",
		n + "unit: ms, take: sum":                                     "10",
		n + "from: root":                                              "NULL",
		n + "take: count":                                             "5",
		"take: count":                                                 "7",
		"take: count, from: root":                                     "1",
		"take: count, from: events":                                   "2",
		"from: events, value: spanevent.name":                         "early",
		none + "take: count":                                          "0",
		none + "take: sum, unit: ms":                                  "NULL",
		q + "type: duration":                                          "800000",
		q + "unit: us":                                                "80000",
		q + "unit: s":                                                 "0.08",
		q + "unit: ms, take: last":                                    "40",
		q + "unit: ms, take: sum":                                     "85.5",
		q + "unit: ms, take: sum, nested: once":                       "81.5",
		"unit: ms, take: sum, nested: once":                           "100",
		q + "type: timestamp":                                         "1767323045010000",
		"value: span.start_time, type: timestamp":                     "1767323045000000",
		"value: span.end_time - span.start_time, unit: ms":            "100",
		`value: 'span.attributes["big"]', type: integer, take: sum`:   "NULL",
		`value: 'span.attributes["mixed"]', type: integer`:            "NULL",
		`value: 'span.attributes["mixed"]', type: integer, take: sum`: "8",

		"property: mode":                               "a",
		"property: region":                             "eu",
		"property: absent":                             "NULL",
		"property: 'apm:appName'":                      "shop",
		"property: 'apm:appTierId'":                    "4",
		"parent: duration_ms, categories: [100, 200]":  "1",
		"parent: duration_ms, categories: [99.9, 200]": "2",
		"parent: duration, categories: [100, 200]":     "3",
		"parent: request_name, pattern: '/(\\w+)/'":    "books",
		"parent: request_name, pattern: '(x)?GET'":     "NULL",
		"parent: request_name, pattern: POST":          "NULL",
		"parent: host_name, pattern: '.*'":             "NULL",
		"parent: start_time, pattern: '^[^T]+'":        "2026-01-02",
		"parent: d, categories: [10, 20]}, {name: d, parent: request_name, pattern: '(s)/(\\d+)', group: 2, type: integer": "2",
	} {
		t.Run(keys, func(t *testing.T) { assert.Equal(t, want, columnOf(t, keys, spans)) })
	}
}

func TestBlocks(t *testing.T) {
	spans := []testSpan{
		{id: 1, end: 100, events: []testEvent{
			{name: "close", at: 5}, {name: "open", at: 10}, {name: "open", at: 12}, {name: "close", at: 15}, {name: "open", at: 90},
		}},
		{id: 2, parent: 1, name: "work", start: 20, end: 60, events: []testEvent{
			{name: "close", at: 30}, {name: "open", at: 40}, {name: "close", at: 47},
		}},
	}
	const since = `since: {from: events, when: 'spanevent.name == "open"'}, `
	const block = since + `from: events, when: 'spanevent.name == "close"', `
	for keys, want := range map[string]string{
		block + "unit: ms":                              "20",
		block + "unit: ms, take: last":                  "7",
		block + "unit: ms, take: sum":                   "27",
		block + "take: count":                           "3",
		since + `when: 'span.name == "work"', unit: ms`: "20",
		since + `when: "false", unit: ms`:               "NULL",
		since + `when: "false", take: count`:            "0",
	} {
		t.Run(keys, func(t *testing.T) { assert.Equal(t, want, columnOf(t, keys, spans)) })
	}
}

func TestNamedEvents(t *testing.T) {
	event := func(id, sequence int, params ...any) attributes {
		return attributes{attrs.Module: "M", attrs.EventID: id, attrs.Sequence: sequence, attrs.Params: params}
	}
	entered := event(1, 3, "enter", nil)
	entered[attrs.LeaveParams] = []any{"leave", "result"}
	spans := []testSpan{
		{id: 1, end: 50, events: []testEvent{{at: 5, attrs: event(2, 2, "second")}, {at: 5, attrs: event(2, 1, "first")}}},
		{id: 2, parent: 1, start: 10, end: 30, attrs: entered},
	}
	for keys, want := range map[string]string{
		"module: M, event: 1, param: 1":                               "enter",
		"module: M, event: 1, param: 2":                               "result",
		"module: M, event: 1, param: 3":                               "NULL",
		"module: M, event: 1, unit: ms":                               "20",
		"module: M, event: 2, unit: ms":                               "NULL",
		"module: M, event: 2, param: 1":                               "first",
		"module: M, event: 2, param: 1, take: last":                   "second",
		"module: N, event: 2, take: count":                            "0",
		"module: M, event: 1, since: {module: M, event: 2}, unit: ms": "25",
	} {
		t.Run(keys, func(t *testing.T) { assert.Equal(t, want, columnOf(t, keys, spans)) })
	}
}

func TestValuesOfAnotherType(t *testing.T) {
	const bad = "NULL"
	for _, c := range []struct {
		keys  string
		value any
		want  string
	}{
		{"type: integer", " 12 ", "12"},
		{"type: integer", "1e3", "1000"},
		{"type: integer", 3.0, "3"},
		{"type: integer", true, "1"},
		{"type: integer", "9223372036854775807", "9223372036854775807"},
		{"type: integer", "9223372036854775808", bad},
		{"type: integer", 1e19, bad},
		{"type: integer", 3.5, bad},
		{"type: integer", "", bad},
		{"type: integer", "0x10", bad},
		{"type: integer", []any{1}, bad},
		{"type: double", "2.5", "2.5"},
		{"type: double", true, "1"},
		{"type: double", 1<<53 + 1, bad},
		{"type: double", math.Inf(1), bad},
		{"type: double", "NaN", bad},
		{"type: boolean", "TRUE", "true"},
		{"type: boolean", 0, "false"},
		{"type: boolean", 2, bad},
		{"type: string", 1.5, "1.5"},
		{"type: string", []byte{1, 0xff}, "01ff"},
		{"type: string", []any{1, "a"}, `[1,"a"]`},
		{"type: string", attributes{"k": true}, `{"k":true}`},
		{"length: 3", "aä😀bc", "aä😀"},
		{"length: 3", "ää", "ää"},
		{"type: duration", 15, "15"},
		{"type: duration", 1.5, bad},
		{"unit: ms", "1.5", "1.5"},
		{"unit: s", math.MaxInt64, bad},
		{"type: timestamp", 17, "17"},
	} {
		var reports []string
		got := columnOf(t, `value: 'span.attributes["v"]', `+c.keys, []testSpan{{id: 1, attrs: attributes{"v": c.value}}},
			OnBadValue(func(table *definition.Table, column *definition.Column) {
				reports = append(reports, table.Name+"."+column.Name)
			}))
		assert.Equal(t, c.want, got, "%+v", c)
		if c.want == bad {
			assert.Equal(t, []string{"p_request.c"}, reports, "%+v", c)
		} else {
			assert.Empty(t, reports, "%+v", c)
		}
	}
}

func TestAnExpressionThatFailsCostsOnlyItsOccurrence(t *testing.T) {
	spans := []testSpan{{id: 1, name: "{"}, {id: 2, parent: 1, start: 1, name: `{"a":"b"}`}}
	for keys, want := range map[string]string{
		`value: 'ParseJSON(span.name)["a"]'`:                    "b",
		`when: 'ParseJSON(span.name)["a"] != nil', take: count`: "1",
	} {
		reports := 0
		assert.Equal(t, want, columnOf(t, keys, spans, OnBadValue(func(*definition.Table, *definition.Column) { reports++ })))
		assert.Equal(t, 1, reports)
	}
}

func TestWhichRequestsAreInAPool(t *testing.T) {
	spans := []testSpan{
		{id: 1, name: "a"},
		{id: 2, name: "b"},
		{id: 3, parent: 2, name: "a", events: []testEvent{{attrs: attributes{attrs.Module: "M", attrs.EventID: 1}}}},
		{id: 4, name: "c"},
	}
	for text, want := range map[string][]string{
		`when: span.name == "a"`:                                                    {"1"},
		`columns: [{name: c, when: span.name == "a", take: count}]`:                 {"1", "2"},
		`columns: [{name: c, property: p}]`:                                         {"1", "2", "4"},
		`details: {d: {when: span.name == "c", columns: [{name: c, unit: ms}]}}`:    {"4"},
		`details: {d: {columns: [{name: c, value: 'span.attributes["absent"]'}]}}`:  nil,
		`details: {d: {columns: [{name: c, module: M, event: 1, param: 1}]}}`:       {"2"},
		`details: {d: {columns: [{name: c, module: M, event: 1, type: duration}]}}`: nil,
	} {
		assert.Equal(t, want, foldSpans(t, newFolder(t, text), spans...).query("p_request", "request_id"), text)
		lean := foldSpans(t, newFolder(t, text, BaseRowsOnly()), spans...)
		assert.Equal(t, want, lean.query("p_request", "request_id"), text)
		assert.Empty(t, lean["p_d"])
	}
}

func TestDetailTables(t *testing.T) {
	rows := foldSpans(t, newFolder(t, `
details:
  query:
    when: span.attributes["sql"] != nil
    columns:
      - {name: sql, value: 'span.attributes["sql"]'}
      - {name: verb, parent: sql, pattern: '^\w+'}
      - {name: slow, unit: ms, when: span.name == "slow"}
      - {name: region, property: region}
  mark:
    from: events
    columns:
      - {name: what, value: spanevent.name}
      - {name: span, module: M, event: 1, value: span.name}
  wait:
    columns:
      - {name: ms, unit: ms, when: span.name == "slow", since: {from: events}}
`),
		testSpan{id: 2, parent: 1, name: "slow", start: 10, end: 40, attrs: attributes{"sql": "SELECT 1", attrs.Module: "M", attrs.EventID: 1}},
		testSpan{id: 1, end: 50, resource: attributes{"region": "eu"}, events: []testEvent{{name: "a", at: 1}, {name: "b", at: 2}}},
		testSpan{id: 3, parent: 1, start: 5, end: 6, attrs: attributes{"sql": "DELETE"}, events: []testEvent{{name: "c", at: 5}}},
	)
	assert.Equal(t, []string{
		"1|2|0|2026-01-02T03:04:05.010000Z|SELECT 1|SELECT|30|eu",
		"1|3|0|2026-01-02T03:04:05.005000Z|DELETE|DELETE|NULL|eu",
	}, rows.query("p_query", "request_id span_id occurrence start_time sql verb slow region"))
	assert.Equal(t, []string{"1|1|a|NULL", "1|2|b|NULL", "2|0|NULL|slow", "3|1|c|NULL"}, rows.query("p_mark", "span_id occurrence what span"))
	assert.Equal(t, []string{"2|2026-01-02T03:04:05.005000Z|35"}, rows.query("p_wait", "span_id start_time ms"))
}
