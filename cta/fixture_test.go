package cta_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

// epoch keeps a span from starting at 0, which stands for no time at all.
const epoch = 1000

// span has its times in ms since epoch.
type span struct {
	id, parent, transaction int
	start, end              int
	root                    bool
	name, host              string
	kind                    ptrace.SpanKind
	children                []int
	attributes              map[string]any
}

func spanID(n int) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

func number(c *cta.Callable) int {
	id := c.Span().SpanID()
	return int(binary.BigEndian.Uint64(id[:]))
}

func tracesOf(t testing.TB, spans ...span) ptrace.Traces {
	traces := ptrace.NewTraces()
	var list ptrace.SpanSlice
	for i, s := range spans {
		if i == 0 || s.host != spans[i-1].host {
			resource := traces.ResourceSpans().AppendEmpty()
			resource.Resource().Attributes().PutStr("host.name", s.host)
			list = resource.ScopeSpans().AppendEmpty().Spans()
		}
		out := list.AppendEmpty()
		out.SetSpanID(spanID(s.id))
		out.SetParentSpanID(spanID(s.parent))
		out.SetName(s.name)
		out.SetKind(s.kind)
		out.SetStartTimestamp(pcommon.Timestamp(epoch+s.start) * 1e6)
		out.SetEndTimestamp(pcommon.Timestamp(epoch+s.end) * 1e6)
		if out.SetFlags(0x100); s.root {
			out.SetFlags(0x300)
		}
		require.NoError(t, out.Attributes().FromRaw(s.attributes))
		if s.transaction != 0 {
			out.Attributes().PutStr("elastic.transaction_id", spanID(s.transaction).String())
		}
		if len(s.children) > 0 {
			children := out.Attributes().PutEmptySlice("elastic.child_ids")
			for _, child := range s.children {
				children.AppendEmpty().SetStr(spanID(child).String())
			}
		}
	}
	return traces
}

func build(t testing.TB, spans ...span) *cta.Trace {
	traces := cta.Build(tracesOf(t, spans...))
	require.Len(t, traces, 1)
	return traces[0]
}

// shape lists the ids in order, with a dot for each level and a ! where detached.
func shape(trace *cta.Trace) string {
	var words []string
	for c := range trace.Callables() {
		word := fmt.Sprint(strings.Repeat(".", c.TraceDepth()), number(c))
		if c.IsDetached() {
			word += "!"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func ms(n int) time.Duration { return time.Duration(n) * time.Millisecond }

var query = map[string]any{"db.system.name": "postgresql", "db.query.text": "SELECT name FROM books WHERE id = 7"}

// wide is a root and its callees, one after the other.
func wide(size int) []span {
	spans := []span{{id: 1, name: "root", end: 2 * size}}
	for i := 1; i < size; i++ {
		spans = append(spans, span{id: i + 1, parent: 1, name: "SELECT", start: 2 * i, end: 2*i + 1, attributes: query})
	}
	return spans
}

// deep is one chain.
func deep(size int) []span {
	spans := make([]span, size)
	for i := range spans {
		spans[i] = span{id: i + 1, parent: i, name: "SELECT", start: i, end: 2*size - i, attributes: query}
	}
	return spans
}
