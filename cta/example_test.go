package cta_test

import (
	"fmt"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

// checkout is a request of 50 ms with five queries of 8 ms.
func checkout() ptrace.Traces {
	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	root := spans.AppendEmpty()
	root.SetName("GET /cart")
	root.SetSpanID(pcommon.SpanID{1})
	const begin = 1790000000e9
	root.SetStartTimestamp(begin)
	root.SetEndTimestamp(begin + 50e6)
	for i := range byte(5) {
		span := spans.AppendEmpty()
		span.SetName("SELECT items")
		span.SetSpanID(pcommon.SpanID{2, i})
		span.SetParentSpanID(root.SpanID())
		span.SetStartTimestamp(begin + pcommon.Timestamp(i)*10e6)
		span.SetEndTimestamp(span.StartTimestamp() + 8e6)
		span.Attributes().PutStr("db.query.text", fmt.Sprint("SELECT * FROM items WHERE id = ", i))
	}
	return traces
}

func ExampleBuild() {
	for _, trace := range cta.Build(checkout()) {
		for c := range trace.Callables() {
			fmt.Printf("%s%s: %v, own %v\n", strings.Repeat("  ", c.TraceDepth()), c.Name(), c.Duration(), c.OwnTime())
		}
	}
	// Output:
	// GET /cart: 50ms, own 10ms
	//   SELECT items: 8ms, own 8ms
	//   SELECT items: 8ms, own 8ms
	//   SELECT items: 8ms, own 8ms
	//   SELECT items: 8ms, own 8ms
	//   SELECT items: 8ms, own 8ms
}

func ExampleInformationOf() {
	callable := cta.Build(checkout())[0].Callable(pcommon.SpanID{2, 3})
	for sql := range cta.InformationOf[cta.SQL](callable) {
		fmt.Println(sql.Statement)
	}
	// Output: SELECT * FROM items WHERE id = 3
}

func ExampleTrace_Findings() {
	for _, finding := range cta.Build(checkout())[0].Findings() {
		fmt.Println(finding)
	}
	// Output:
	// Ran 5 times in one request, for 40.00 ms: SELECT * FROM items WHERE id = ?
	// The largest part of the time, 80% or 40.00 ms, went to SELECT items
}
