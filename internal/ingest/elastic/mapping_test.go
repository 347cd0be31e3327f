package elastic

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

type mappingCase struct {
	name, line string
	want       flat
}

// runMappingCases is for valid lines, so both modes must give the same.
func runMappingCases(t *testing.T, cases []mappingCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got := flatEvent(t, c.line)
			got.assertHas(t, flat{"elastic.repairs": c.want["elastic.repairs"]})
			got.assertHas(t, c.want)
			strict := shopDecoder(t, true)
			require.NoError(t, strict.Event([]byte(c.line)))
			assert.Equal(t, []flat{got}, flatten(strict.Take()))
		})
	}
}

func TestTransactionMapping(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"root", transactionWith(""), flat{
			"@trace": shopTrace, "@id": shopRoot, "@parent": "", "@name": "GET /", "@kind": "Server", "@status": "Unset",
			"@time": shopStart, "@duration": 5_000_000, "@flags": 0x101, "@scope": "elastic-apm/python 6",
		}},
		{"remote parent", transactionWith(`"parent_id":"3333333333333333"`), flat{"@parent": "3333333333333333", "@flags": 0x301}},
		{"unsampled", transactionWith(`"sampled":false,"sample_rate":0`), flat{"@flags": 0x100, "@state": "", attrs.ElasticSampleRate: 0.0}},
		{"sample rate", transactionWith(`"sample_rate":0.25`), flat{"@state": "ot=th:c", attrs.ElasticSampleRate: 0.25}},
		{"everything sampled", transactionWith(`"sample_rate":1`), flat{"@state": "ot=th:0"}},
		{"sample rate above 1", transactionWith(`"sample_rate":7`), flat{
			"@state": "", attrs.ElasticSampleRate: nil, "elastic.invalid.sample_rate": 7.0, "elastic.repairs": []any{"sample_rate"},
		}},
		{"failure", transactionWith(`"outcome":"failure"`), flat{"@status": "Error"}},
		{"no outcome, 500", transactionWith(`"context":{"response":{"status_code":500}}`), flat{"@status": "Error"}},
		{"no outcome, 404", transactionWith(`"context":{"response":{"status_code":404}}`), flat{"@status": "Unset"}},
		{"consumer", transactionWith(`"type":"messaging"`), flat{"@kind": "Consumer"}},
		{"job", transactionWith(`"type":"job"`), flat{"@kind": "Internal"}},
		{
			"no timestamp", `{"transaction":{"id":"1","trace_id":"1","type":"job","duration":2,"span_count":{"started":0}}}`,
			flat{"@time": shopArrival - 2_000_000, "@duration": 2_000_000, "@name": "job"},
		},
		{"request", transactionWith(`"context":{"user":{"id":42},"request":{"method":"GET","socket":{"remote_address":"10.0.0.1"},
			"url":{"full":"http://a:81/b?c#d","protocol":"http:","port":"81","search":"?c","hash":"#d"},
			"headers":{"User-Agent":"curl","X-Forwarded-For":"192.0.2.1, 10.0.0.2","Accept":"a","accept":["b"]}}}`), flat{
			"user.id": "42", "url.scheme": "http", "server.port": 81, "url.path": "/b", "url.query": "c", "url.fragment": "d",
			"user_agent.original": "curl", "client.address": "192.0.2.1", "network.peer.address": "10.0.0.1",
			"http.request.header.accept": []any{"a", "b"}, "resource user.id": nil,
		}},
		{"labels", transactionWith(`"context":{"tags":{"n":3,"x":1.5,"ok":true,"order.id":"7","gone":null}}`), flat{
			"labels.n": 3, "labels.x": 1.5, "labels.ok": true, "labels.order.id": "7", "labels.gone": nil,
		}},
		{"dropped spans", transactionWith(`"dropped_spans_stats":[{"outcome":"success","duration":{"count":2}}]`), flat{
			"elastic.dropped_spans_stats": []any{map[string]any{"outcome": "success", "duration": map[string]any{"count": int64(2)}}},
		}},
		{"links", transactionWith(`"links":[{"trace_id":"` + shopTrace + `","span_id":"b"}]`), flat{
			"@links": []string{shopTrace + "-000000000000000b"},
		}},
	})
}

func TestSpanMapping(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"plain", spanWith(""), flat{"@kind": "Internal", "@parent": shopRoot, "@flags": 0x101, "db.system.name": nil}},
		{"short id", spanWith(`"id":"abc"`), flat{"@id": "0000000000000abc", "elastic.original.id": "abc"}},
		{"ids agree everywhere", spanWith(`"id":"hello","parent_id":"hello","transaction_id":"hello","child_ids":["hello"]`), flat{
			"@id": "2cf24dba5fb0a30e", "@parent": "2cf24dba5fb0a30e", attrs.ElasticTransactionID: "2cf24dba5fb0a30e",
			"elastic.child_ids": []any{"2cf24dba5fb0a30e"}, "elastic.original.transaction_id": "hello",
		}},
		{"an hour", spanWith(`"duration":3600000`), flat{"@duration": int64(3_600_000_000_000)}},
		{"rounded duration", spanWith(`"duration":1.005`), flat{"@duration": 1_005_000}},
		{"database", spanWith(`"type":"db","subtype":"postgresql","outcome":"failure","context":{"db":{"type":"sql","statement":"SELECT 1"}}`), flat{
			"@kind": "Client", "@status": "Error", "db.system.name": "postgresql", "db.query.text": "SELECT 1",
		}},
		{"database of no kind", spanWith(`"type":"db"`), flat{"db.system.name": "unknown"}},
		{"dotted type", spanWith(`"type":"db.mssql.query"`), flat{
			"elastic.type": "db", "elastic.subtype": "mssql", "elastic.action": "query", "db.system.name": "microsoft.sql_server",
		}},
		{"dotted type with a subtype", spanWith(`"type":"a.b","subtype":"c"`), flat{"elastic.type": "a.b", "elastic.subtype": "c"}},
		{"call", spanWith(`"context":{"http":{"response":{"status_code":404},"status_code":200,"method":"GET","url":"http://a/"}}`), flat{
			"@kind": "Client", "@status": "Error", "http.response.status_code": 404, "url.full": "http://a/",
			"elastic.context.http.status_code": 200,
		}},
		{"older status code", spanWith(`"context":{"http":{"status_code":500}}`), flat{"@status": "Error", "http.response.status_code": 500}},
		{"producer", spanWith(`"type":"messaging","subtype":"kafka","action":"send"`), flat{"@kind": "Producer", "messaging.system": "kafka"}},
		{"compressed", spanWith(`"composite":{"count":3,"sum":2,"compression_strategy":"exact_match"}`), flat{
			attrs.ElasticCompositeCount: 3, attrs.ElasticCompositeSum: 2.0,
		}},
		{"bridged", spanWith(`"otel":{"span_kind":"PRODUCER","attributes":{"job.size":3,"spanfold.requests.failed":true,"elastic.type":"x"}}`), flat{
			"@kind": "Producer", "job.size": 3, "labels.spanfold.requests.failed": true, "spanfold.requests.failed": nil, "elastic.type": "app",
		}},
		{"frames", spanWith(`"stacktrace":[{"filename":"a.py","function":"f","lineno":3,"vars":{"x":1}},{"classname":"B"}]`), flat{
			"code.stacktrace":    "\tat f (a.py:3)\n\tat B.<anonymous> ()",
			"elastic.stacktrace": `[{"filename":"a.py","function":"f","lineno":3,"vars":{"x":1}},{"classname":"B"}]`,
		}},
		{"unknown field", spanWith(`"context":{"custom":{"a":[1]}}`), flat{"elastic.context.custom": map[string]any{"a": []any{int64(1)}}}},
	})
}

func TestErrorAndLogMapping(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"exception", `{"error":{"id":"e1","trace_id":"` + shopTrace + `","parent_id":"2","transaction_id":"1","exception":{
			"cause":[{"cause":[{"type":"C"},7],"type":"B","message":"b"}],"stacktrace":[{"filename":"f","lineno":1}],"type":"A","message":"a"}}}`, flat{
			"@name": "exception", "@severity": "Error error", "@body": "a", "@trace": shopTrace, "@id": "0000000000000002", "@time": shopArrival,
			"elastic.id": "e1", "exception.type": "A", "exception.message": "a",
			"exception.stacktrace": "A: a\n\tat <anonymous> (f:1)\nCaused by: B: b\nCaused by: C",
		}},
		{"logged error", `{"error":{"id":"e1","log":{"message":"m","level":"WARNING"}}}`, flat{
			"@severity": "Warn WARNING", "@body": "m", "exception.message": "m", "@trace": "",
		}},
		{"flat keys", `{"log":{"message":"m","@timestamp":"2026-09-21T06:13:20.5-0800","log.level":"info","trace.id":"a","transaction.id":"b",
			"log.origin.file.line":7,"service.name":"other","labels.a":1,"ecs":{"version":"8"}}}`, flat{
			"@name": "", "@body": "m", "@time": shopStart + 500_000_000, "@severity": "Info info", "@id": "000000000000000b",
			"code.line.number": 7, "resource service.name": "other", "labels.a": 1, "elastic.ecs.version": "8",
		}},
		{"nested keys win", `{"log":{"log":{"level":"debug","origin":{"file.line":7}},"log.level":"info","process":{"thread":{"name":"a"}},"process.thread.name":"b"}}`, flat{
			"@severity": "Debug debug", "code.line.number": 7, "thread.name": "a",
		}},
	})
}

func TestMetricMapping(t *testing.T) {
	runMappingCases(t, []mappingCase{
		{"gauge", samplesLine(`"a":{"value":1.5,"unit":"byte"}`), flat{"@kind": "Gauge", "@value": 1.5, "@unit": "By", "@time": shopArrival}},
		{"counter", samplesLine(`"a":{"value":1,"type":"counter"}`), flat{"@kind": "Cumulative Sum"}},
		{"breakdown", samplesLine(`"span.self_time.sum.us":{"value":1}`), flat{"@kind": "Delta Sum", "@unit": "us"}},
		{"histogram", samplesLine(`"a":{"type":"histogram","values":[2,1,2],"counts":[1,2,3]}`), flat{
			"@kind": "Delta Histogram", "@bounds": []float64{1, 2}, "@counts": []uint64{2, 4, 0}, "@count": 6, "@value": 10.0,
		}},
		{"summary", samplesLine(`"a":{"type":"summary","value":0,"count":2,"sum":7}`), flat{"@kind": "Summary", "@count": 2, "@value": 7.0}},
	})
}

func TestOnlyServicesMakeResources(t *testing.T) {
	d := shopDecoder(t, false)
	for _, context := range []string{
		`"user":{"id":1},"tags":{"a":1}`, `"service":{"name":"shop","target":{"type":"db"},"odd":1}`,
		`"service":{"name":"cart","version":"2"}`, `"service":{"version":"2","name":"cart"}`,
	} {
		require.NoError(t, d.Event([]byte(transactionWith(`"context":{`+context+`}`))))
	}
	batch := d.Take()
	assert.Equal(t, 2, batch.Traces.ResourceSpans().Len())
	all := flatten(batch)
	all[1].assertHas(t, flat{"resource service.name": "shop", "elastic.context.service.target.type": "db"})
	all[3].assertHas(t, flat{"resource service.name": "cart", "resource service.version": "2", "resource telemetry.sdk.name": "python"})
}

func TestStreamUserGoesOnEventsWithoutOne(t *testing.T) {
	all := flatStream(t, `{"metadata":{"service":{},"user":{"id":1,"email":"a@example.com"}}}`,
		spanWith(""), transactionWith(`"context":{"user":{"id":2}}`))
	all[0].assertHas(t, flat{"user.id": "1", "user.email": "a@example.com", "resource user.id": nil})
	all[1].assertHas(t, flat{"user.id": "2", "user.email": nil})
}

func TestRelativeStartCountsFromTheTransaction(t *testing.T) {
	span := []byte(`{"span":{"id":"2","trace_id":"` + shopTrace + `","parent_id":"` + shopRoot + `","name":"q","type":"app","start":2,"duration":1}}`)
	d := shopDecoder(t, true)
	require.NoError(t, d.Event(span))
	flatten(d.Take())[0].assertHas(t, flat{"@time": shopArrival + 2_000_000})

	require.NoError(t, d.Event(span))
	require.NoError(t, d.Event([]byte(transactionWith(""))))
	flatten(d.Take())[0].assertHas(t, flat{"@time": shopStart + 2_000_000, "@duration": 1_000_000})

	require.NoError(t, d.Event(span))
	flatten(d.Take())[0].assertHas(t, flat{"@time": shopStart + 2_000_000})
}

// TestRecordedAgents holds the longest line of each kind in a recording to a golden file.
func TestRecordedAgents(t *testing.T) {
	streams := recordedStreams(t, recordedAgents)
	for _, name := range []string{"go-2.7.12-03", "node-4.18.0-11", "python-6.26.2-02"} {
		longest := map[string]string{}
		for _, line := range streams[name][1:] {
			if kind, _, _ := strings.Cut(string(line), ":"); len(line) > len(longest[kind]) {
				longest[kind] = string(line)
			}
		}
		var golden strings.Builder
		for _, kind := range slices.Sorted(maps.Keys(longest)) {
			got, first := flatStream(t, string(streams[name][0]), longest[kind])[0], golden.Len() == 0
			fmt.Fprintf(&golden, "# %s\n", strings.Trim(kind, `{"`))
			for _, key := range slices.Sorted(maps.Keys(got)) {
				if first || !strings.HasPrefix(key, "resource ") {
					fmt.Fprintf(&golden, "%s = %T %.160q\n", key, got[key], fmt.Sprint(got[key]))
				}
			}
		}
		assertFileHolds(t, filepath.Join("testdata", name+".golden"), golden.String())
	}
}
