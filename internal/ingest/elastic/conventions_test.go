package elastic

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/starttime"
)

func TestARouteIsNeverAPathWithAnID(t *testing.T) {
	for _, c := range []struct {
		name, path string
		status     int
		want       any
	}{
		{"GET /products/:id", "/products/52", 200, "/products/:id"},
		{"GET /products/<int:id>", "/products/52", 404, "/products/<int:id>"},
		{"GET /2024/{slug}", "/2024/hello", 200, "/2024/{slug}"},
		{"POST /api/v2/orders", "/api/v2/orders", 201, "/api/v2/orders"},
		{"GET /products/7", "/products/7", 200, nil},
		{"GET /carts/9f1c2a7e-03", "/carts/9f1c2a7e-03", 200, nil},
		{"GET /wp-admin", "/wp-admin", 404, nil},
		{"GET unknown route", "/nope", 404, nil},
		{"BookController#show", "/books", 200, nil},
	} {
		got := flatEvent(t, transactionWith(fmt.Sprintf(
			`"name":%q,"context":{"request":{"method":"GET","url":{"pathname":%q}},"response":{"status_code":%d}}`, c.name, c.path, c.status)))
		assert.Equal(t, c.want, got["http.route"], c.name)
	}
}

func TestConventionsForOTLPBackends(t *testing.T) {
	query := func(name, subtype, action string) string {
		return spanWith(fmt.Sprintf(`"type":"db","name":%q,"subtype":%q,"action":%q`, name, subtype, action))
	}
	runMappingCases(t, []mappingCase{
		{"result 5xx", transactionWith(`"result":"HTTP 5xx"`), flat{"@status": "Error", "error.type": nil}},
		{"result 4xx", transactionWith(`"result":"HTTP 4xx"`), flat{"@status": "Unset"}},
		{"the outcome wins", transactionWith(`"result":"HTTP 5xx","outcome":"success"`), flat{"@status": "Unset"}},
		{"a job has no route", transactionWith(`"type":"job"`), flat{"http.route": nil}},
		{"a bridged route wins", transactionWith(`"otel":{"attributes":{"http.route":"/a"}}`), flat{"http.route": "/a"}},
		{"failed request", transactionWith(`"context":{"response":{"status_code":503}}`), flat{"error.type": "503"}},
		{"request not found", transactionWith(`"context":{"response":{"status_code":404}}`), flat{"error.type": nil}},
		{"failed call", spanWith(`"context":{"http":{"status_code":404}}`), flat{"error.type": "404"}},
		{"SQL", query("SELECT FROM books", "postgresql", "query"), flat{"db.operation.name": "SELECT"}},
		{"Redis", query("HGETALL", "redis", "query"), flat{"db.operation.name": "HGETALL"}},
		{"MongoDB", query("shop.orders.find", "mongodb", "query"), flat{"db.operation.name": "find"}},
		{"DynamoDB", query("DynamoDB GetItem orders", "dynamodb", "query"), flat{"db.operation.name": "GetItem"}},
		{"prepared", query("SELECT FROM books", "mysql", "prepare"), flat{"db.operation.name": nil}},
		{"compressed by kind", query("Calls to mysql", "mysql", "query"), flat{"db.operation.name": nil}},
		{"no peer", spanWith(""), flat{"service.peer.name": nil, "server.address": nil}},
		{"target", spanWith(`"context":{"service":{"target":{"type":"mysql","name":"shop"}},"destination":{"service":{"resource":"mysql"}}}`), flat{
			"service.peer.name": "mysql/shop", "elastic.context.destination.service.resource": "mysql", "elastic.context.service.target.name": "shop",
		}},
		{"HTTP target", spanWith(`"context":{"service":{"target":{"type":"http","name":"stock:81"}},"http":{"url":"http://u:p@stock:81/a@b"}}`), flat{
			"service.peer.name": "stock:81", "server.address": "stock", "server.port": 81,
		}},
		{"IPv6", spanWith(`"context":{"http":{"url":"https://[::1]?a"}}`), flat{"server.address": "::1", "server.port": nil}},
		{"relative URL", spanWith(`"context":{"http":{"url":"/go?to=http://a/"}}`), flat{"server.address": nil}},
		{"older destination", spanWith(`"context":{"destination":{"service":{"resource":"redis"}}}`), flat{"service.peer.name": "redis", "@kind": "Client"}},
		{"a log of a counted error", `{"log":{"message":"m","error.id":"e1"}}`, flat{"error.id": "e1", "elastic.error.id": "e1"}},
		{"the same, nested", `{"log":{"message":"m","error":{"id":"e1"}}}`, flat{"error.id": "e1"}},
	})
}

func TestAFailedSpanHasTheTypeOfItsException(t *testing.T) {
	all := flatStream(t, shopMetadata,
		`{"error":{"id":"e1","trace_id":"`+shopTrace+`","parent_id":"2222222222222222","exception":{"type":"TimeoutError"}}}`,
		spanWith(`"outcome":"failure"`), spanWith(`"outcome":"success"`), transactionWith(`"outcome":"failure"`))
	assert.Equal(t, []any{"TimeoutError", nil, nil}, []any{all[0]["error.type"], all[1]["error.type"], all[2]["error.type"]})
}

func TestTheInstanceIsTheNodeElseTheContainerElseTheHost(t *testing.T) {
	for members, want := range map[string]any{
		`"service":{"node":{"configured_name":"n"}},"system":{"container":{"id":"c"}}`:                          "n",
		`"service":{"node":{"configured_name":""}},"system":{"container":{"id":"c"},"configured_hostname":"h"}`: "c",
		`"service":{},"system":{"detected_hostname":"d","configured_hostname":"h"}`:                             "h",
		`"service":{}`: nil,
	} {
		assert.Equal(t, want, flatStream(t, `{"metadata":{`+members+`}}`, spanWith(""))[0]["resource service.instance.id"], members)
	}
}

func TestALogsStackTraceMayBeAList(t *testing.T) {
	got := flatEvent(t, `{"log":{"error.stack_trace":["java.io.IOException: gone","\tat A.b(A.java:1)",7]}}`)
	got.assertHas(t, flat{"exception.stacktrace": "java.io.IOException: gone\n\tat A.b(A.java:1)\n7", "elastic.invalid.error.stack_trace": nil})
}

func TestWhatDescribesOnePointStartsNoSeries(t *testing.T) {
	got := flatEvent(t, `{"metricset":{"timestamp":"1790000000000000","samples":{"faas.duration":{"value":9}},
		"faas":{"name":"resize","execution":"i1","trigger":{"request_id":"r1"}}}}`)
	got.assertHas(t, flat{
		"faas.name": "resize", "faas.invocation_id": nil, "elastic.faas.trigger.request_id": nil, "elastic.repairs": nil,
		"exemplar faas.invocation_id": "i1", "exemplar elastic.repairs": []any{"timestamp"},
	})
}

func TestAHistogramWithNoBucketIsLeftOut(t *testing.T) {
	got := flatEvent(t, samplesLine(`"empty":{"values":[],"counts":[]},"unusable":{"values":["NaN"],"counts":[1]},
		"typed":{"type":"histogram","value":0,"values":[],"counts":[]},"kept":{"values":[1],"counts":[2]}`))
	assert.Equal(t, "kept", got["@name"])
}

func TestStartTimesCarryOverFromStreamToStream(t *testing.T) {
	tracker := starttime.NewTracker()
	starts := func(metadata string, seconds int64, tags string) (starts []time.Duration) {
		d := NewDecoder(Options{StartTimes: tracker})
		require.NoError(t, d.Metadata([]byte(metadata)))
		require.NoError(t, d.Event(fmt.Appendf(nil, `{"metricset":{"timestamp":%d,"tags":{%s},"samples":{"jvm.gc.count":{"value":%d},
			"span.self_time.count":{"value":1},"sizes":{"values":[1],"counts":[1]}}}}`, shopStart/1000+seconds*1e6, tags, seconds)))
		for _, point := range flatten(d.Take()) {
			starts = append(starts, time.Duration(point["@start"].(int64)-shopStart)/time.Second)
		}
		return starts
	}
	assert.Equal(t, []time.Duration{100, 70, 70}, starts(shopMetadata, 100, `"a":"x","b":"y"`))
	assert.Equal(t, []time.Duration{100, 100, 100}, starts(shopMetadata, 110, `"b":"y","a":"x"`))
	assert.Equal(t, []time.Duration{100, 110, 110}, starts(shopMetadata, 120, `"a":"x","b":"y"`))
	assert.Equal(t, []time.Duration{125, 95, 95}, starts(shopMetadata, 125, `"a":"y","b":"x"`), "other tags")
	assert.Equal(t, []time.Duration{125, 95, 95}, starts(`{"metadata":{"service":{}}}`, 125, `"a":"x","b":"y"`), "another process")
}
