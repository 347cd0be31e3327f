package fold

import (
	"bytes"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

func folderOfXML(t *testing.T, path string) *Folder {
	t.Helper()
	pools, err := definition.Load([]string{path})
	require.NoError(t, err)
	folder, err := New(pools, componenttest.NewNopTelemetrySettings())
	require.NoError(t, err)
	return folder
}

func moduleEvent(module string, id int, params ...any) attributes {
	return attributes{attrs.Module: module, attrs.EventID: id, attrs.Params: params}
}

func TestValuesOfEveryXMLFlag(t *testing.T) {
	answeredOnLeave := moduleEvent("Bank", 7)
	answeredOnLeave[attrs.LeaveParams] = []any{"paid"}
	rows := foldSpans(t, folderOfXML(t, "../definition/testdata/flags.xml"),
		testSpan{id: 3, parent: 2, start: 320, end: 350, attrs: moduleEvent("Bank", 7, "inner")},
		testSpan{id: 4, parent: 1, start: 500, end: 507, attrs: answeredOnLeave},
		testSpan{id: 1, name: "checkout", end: 1000, resource: attributes{attrs.TierID: "12"}, events: []testEvent{
			{name: "Visit", at: 1, attrs: moduleEvent("Cart", 4, "192.0.2.1", "https://shop.example/a/b?c=d")},
			{at: 10, attrs: moduleEvent("Cart", 1, "Äpfel", 3, 0.5)},
			{at: 20, attrs: moduleEvent("Cart", 1, "Birnen", 40, 1.25)},
			{at: 25, attrs: moduleEvent("Other", 1, "not ours", 7000, 9.0)},
			{at: 30, attrs: moduleEvent("Cart", 1, "Feigen", 500, 2.0)},
			{at: 130, attrs: moduleEvent("Cart", 2, 1<<40, 777, 12345)},
		}},
		testSpan{id: 2, parent: 1, start: 300, end: 400, attrs: moduleEvent("Bank", 7, "outer")},
		testSpan{id: 9, name: "ignored", events: []testEvent{{attrs: moduleEvent("Cart", 1, "x", 1, 1.0)}}},
	)
	for column, want := range map[string]string{
		"first": "Äpfe", "last": "Feigen", "items": "3", "int32": "543", "int64": "1099511627776",
		"waited": "777", "sent": "12345", "seen": strconv.FormatInt(epoch.UnixMicro()+130_000, 10), "price": "3.75",
		"pay_first": "1000000", // 300 to 400 ms
		"pay_last":  "70000",   // 500 to 507 ms
		"pay_sum":   "1070000", // without the 30 ms inside the first
		"to_order":  "1000000", // from the latest start, at 30 ms, to 130 ms
		"orders":    "1",
		"dimension": "3", "measure": "3", "nullable": "NULL", "minimum": "3", "maximum": "3",
		"ip": "192.0.2.1", "text": "checkout", "path": "/a/b", "tier": "12",
		"class": "2", // one second is on the second split point
	} {
		assert.Equal(t, []string{want}, rows.query("flags_request", column), column)
	}
	assert.Equal(t, []string{"Äpfel|3", "Birnen|40", "Feigen|500"}, rows.query("flags_item", "article amount"))
	assert.Equal(t, []string{"outer|1000000", "inner|300000", "paid|70000"}, rows.query("flags_payment", "answer took"))
}

const (
	webDefinition = "../../config/definitions/web.xml"
	webColumns    = "method status path area speed queries query_time call_time first_result"
)

func foldRecording(t *testing.T, folder *Folder, name string) database {
	t.Helper()
	content, err := os.ReadFile("../../testdata/agents/" + name)
	require.NoError(t, err)
	metadata, events, _ := bytes.Cut(content, []byte("\n"))
	decoder := elastic.NewDecoder(elastic.Options{})
	require.NoError(t, decoder.Metadata(metadata))
	for line := range bytes.Lines(events) {
		require.NoError(t, decoder.Event(bytes.TrimSpace(line)))
	}
	traces := map[pcommon.TraceID]*Trace{}
	for _, resource := range decoder.Take().Traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				if traces[span.TraceID()] == nil {
					traces[span.TraceID()] = folder.NewTrace(span.TraceID())
				}
				from := folder.From(resource, scope)
				traces[span.TraceID()].Add(from.Extract(t.Context(), span))
			}
		}
	}
	rows := database{}
	for _, trace := range traces {
		rows.apply(t, trace.Changes())
	}
	return rows
}

// The expected values are worked out from the recordings' own timestamps and durations.
func TestWebDefinitionOnRecordedAgents(t *testing.T) {
	folder := folderOfXML(t, webDefinition)

	node := foldRecording(t, folder, "node-4.18.0-11.ndjson")
	assert.Equal(t, []string{
		// One statement of 7.277 ms that starts 0.838 ms in.
		"POST|500|/api/orders|api|2|1|72770|NULL|81150",
		// 3.307 ms from 1.915 ms on, and twelve compressed ones with a sum of 12.566 ms.
		"GET|200|/api/products|api|2|13|158730|NULL|52220",
		// 3.222 ms from 18.399 ms on, and 1.172 ms.
		"GET|200|/api/products/1|api|2|2|43940|NULL|216210",
	}, node.query("web_request", webColumns))
	assert.Equal(t, []string{"72770", "33070", "138700", "32220", "11720"}, node.query("web_query", "elapsed"))
	assert.Contains(t, node.query("web_query", "statement")[0], "INSERT INTO orders")

	python := foldRecording(t, folder, "python-6.26.2-02.ndjson")
	requests := python.query("web_request", webColumns)
	assert.Len(t, requests, 21)
	assert.Len(t, python["web_query"], 10, "connecting is no statement")
	assert.Subset(t, requests, []string{
		// Ten compressed statements: a sum of 0.707 ms, within 1.163 ms from 1.018 ms on.
		"GET|200|/products|products|1|10|7070|NULL|21810",
		"GET|200|/products/28|products|1|0|NULL|31760|NULL",
		"GET|404|/nope|nope|1|0|NULL|NULL|NULL",
	})
}

func TestWebDefinitionOnOTLPSpans(t *testing.T) {
	const client = ptrace.SpanKindClient
	rows := foldSpans(t, folderOfXML(t, webDefinition),
		testSpan{id: 1, kind: ptrace.SpanKindServer, end: 1500, resource: attributes{"service.name": "shop"},
			attrs: attributes{"http.method": "GET", "http.status_code": 200, "http.target": "/cart?id=1"}},
		testSpan{id: 2, parent: 1, kind: client, start: 5, end: 25, attrs: attributes{"db.system": "mysql", "db.statement": "SELECT 1"}},
		testSpan{id: 3, parent: 1, kind: client, start: 100, end: 400},
		testSpan{id: 4, parent: 3, kind: client, start: 110, end: 390},
		testSpan{id: 5, name: "nightly job", end: 10},
	)
	assert.Equal(t, []string{"shop|GET|200|/cart?id=1|cart|4|1|200000|3000000|250000"}, rows.query("web_request", "service "+webColumns))
	assert.Equal(t, []string{"SELECT 1|200000"}, rows.query("web_query", "statement elapsed"))
}
