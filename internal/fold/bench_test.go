//go:build unix

package fold

import (
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/testutil/cputime"
)

// elasticRequest is a transaction after its six queries, two HTTP calls and one span of its own code.
func elasticRequest(b *testing.B) []builtSpan {
	resource := attributes{
		"service.name": "shop-backend", "service.version": "1.4.2", "deployment.environment.name": "production",
		"host.name": "web-7f9c6d5b8-x2k4q", "host.arch": "amd64", "os.type": "linux", "process.pid": 4711,
		"process.runtime.name": "node", "process.runtime.version": "22.11.0",
		"telemetry.sdk.name": "nodejs", "telemetry.sdk.version": "4.15.0", "telemetry.sdk.language": "nodejs",
	}
	var spans []builtSpan
	for i := range 9 {
		span := testSpan{id: uint64(i + 2), parent: 1, transaction: 1, flags: local, start: 5 * i, end: 5*i + 3, resource: resource}
		switch {
		case i < 6:
			span.name, span.kind, span.attrs = "SELECT FROM products", ptrace.SpanKindClient, attributes{
				"db.system.name": "postgresql", "db.query.text": "SELECT id, name, price FROM products WHERE id = $1", "db.namespace": "shop",
				"server.address": "db", "server.port": 5432, "elastic.type": "db", "elastic.subtype": "postgresql", "elastic.action": "query",
			}
		case i < 8:
			span.name, span.kind, span.attrs = "GET stock", ptrace.SpanKindClient, attributes{
				"http.request.method": "GET", "url.full": "http://stock:8080/items/17", "http.response.status_code": 200,
				"server.address": "stock", "server.port": 8080, "elastic.type": "external", "elastic.subtype": "http",
			}
		default:
			span.name, span.kind, span.attrs = "render", ptrace.SpanKindInternal, attributes{"elastic.type": "app"}
		}
		span.attrs["elastic.sample_rate"], span.attrs["elastic.outcome"] = 1.0, "success"
		spans = append(spans, span.build(b))
	}
	return append(spans, testSpan{
		id: 1, name: "GET /products/:id", flags: local, kind: ptrace.SpanKindServer, end: 50, resource: resource,
		attrs: attributes{
			"http.request.method": "GET", "http.response.status_code": 200, "url.full": "http://shop/products/17", "url.path": "/products/17",
			"url.scheme": "http", "server.address": "shop", "client.address": "192.0.2.7", "user_agent.original": "Mozilla/5.0",
			"user.id": "u-1042", "elastic.type": "request", "elastic.result": "HTTP 2xx", "elastic.outcome": "success",
			"elastic.sample_rate": 1.0, "elastic.span_count.started": 9,
		},
	}.build(b))
}

func heapBytes() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkFold takes requests from spans to rows by the built-in definition, and
// caches them. It reports the state as the heap has it and as the cache counts it.
func BenchmarkFold(b *testing.B) { benchmarkFold(b, newFolder(b, "")) }

// BenchmarkColumns adds a pool of which the requests match one column.
func BenchmarkColumns(b *testing.B) {
	shapes := []string{
		`value: 'span.attributes["labels.value%d"]', type: string`,
		`when: 'span.attributes["labels.flag%d"] != nil', take: count`,
		`when: 'span.attributes["elastic.subtype"] == "kind%d"', type: duration, take: sum`,
		`when: 'span.name == "step %d"', take: count`,
	}
	for _, columns := range []int{10, 100} {
		b.Run(strconv.Itoa(columns), func(b *testing.B) {
			lines := []string{"columns:", `- {name: c0, value: 'span.attributes["db.namespace"]', type: string}`}
			for i := 1; i < columns; i++ {
				lines = append(lines, fmt.Sprintf("- {name: c%d, "+shapes[i%len(shapes)]+"}", i, i))
			}
			benchmarkFold(b, newFolder(b, strings.Join(lines, "\n")))
		})
	}
}

func benchmarkFold(b *testing.B, folder *Folder) {
	spans := elasticRequest(b)
	var number uint64
	foldRequest := func(cache *Cache) {
		var id pcommon.TraceID
		number++
		binary.BigEndian.PutUint64(id[:], number)
		trace := folder.NewTrace(id)
		for _, s := range spans {
			from := folder.From(s.resource, s.scope)
			trace.Add(from.Extract(b.Context(), s.span))
		}
		if rows := trace.Changes().Rows; len(rows) != len(folder.pools) || rows[0].Spans != len(spans) {
			b.Fatalf("wrong rows: %v", rows)
		}
		cache.Put(trace, epoch)
		cache.Trim(epoch)
	}

	cache := NewCache(8<<20, time.Hour)
	b.ReportAllocs()
	used := cputime.Used()
	for b.Loop() {
		foldRequest(cache)
	}
	b.ReportMetric(float64((cputime.Used()-used).Microseconds())/float64(b.N*len(spans)), "cpu-µs/span")

	const kept = 10_000
	cache = NewCache(math.MaxInt, time.Hour)
	before := heapBytes()
	for range kept {
		foldRequest(cache)
	}
	b.ReportMetric((heapBytes()-before)/float64(kept*len(spans)), "state-B/span")
	b.ReportMetric(float64(cache.Bytes())/float64(kept*len(spans)), "counted-B/span")
}
