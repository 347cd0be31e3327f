package fold

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

const (
	local  = 0x100
	remote = 0x300
)

func TestWhichRequestASpanBelongsTo(t *testing.T) {
	folder := newFolder(t, "")
	for name, c := range map[string]struct {
		spans []testSpan
		want  []string
	}{
		"a request ends at the next root": {
			[]testSpan{{id: 1}, {id: 2, parent: 1, kind: ptrace.SpanKindClient}, {id: 3, parent: 2, flags: local, kind: ptrace.SpanKindServer}, {id: 4, parent: 3}, {id: 5, parent: 4}},
			[]string{"1|2", "3|3"},
		},
		"the chain of parents outranks the transaction": {
			[]testSpan{{id: 1}, {id: 2, parent: 1, flags: remote}, {id: 4, parent: 3, transaction: 1}, {id: 3, parent: 2}},
			[]string{"1|1", "2|3"},
		},
		"the transaction bridges a missing parent": {
			[]testSpan{{id: 1}, {id: 2, parent: 9, transaction: 1}, {id: 3, parent: 9}},
			[]string{"1|2"},
		},
		"a transaction that is no root is ignored": {
			[]testSpan{{id: 1}, {id: 2, parent: 1}, {id: 3, parent: 9, transaction: 2}},
			[]string{"1|2"},
		},
		"a root is its own request, whatever it names": {
			[]testSpan{{id: 1}, {id: 2, parent: 1, transaction: 1, flags: remote}},
			[]string{"1|1", "2|1"},
		},
		"cycles": {
			[]testSpan{{id: 1}, {id: 2, parent: 3}, {id: 3, parent: 2, transaction: 1}},
			[]string{"1|2"},
		},
		"its own parent": {[]testSpan{{id: 1, parent: 1}, {id: 2, parent: 1}}, []string{"1|2"}},
		"polling inside a request": {
			[]testSpan{{id: 1}, {id: 2, parent: 1, kind: ptrace.SpanKindConsumer}, {id: 3, parent: 2}},
			[]string{"1|3"},
		},
		"a server below another resource's span": {
			[]testSpan{{id: 1}, {id: 2, parent: 1, flags: local, kind: ptrace.SpanKindServer, resource: attributes{"service.name": "b"}}},
			[]string{"1|1", "2|1"},
		},
		"no root": {[]testSpan{{id: 2, parent: 1, transaction: 1}}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, c.want, foldSpans(t, folder, c.spans...).query("requests", "request_id span_count"))
			slices.Reverse(c.spans)
			assert.Equal(t, c.want, foldSpans(t, folder, c.spans...).query("requests", "request_id span_count"))
		})
	}
}

func TestChangesHaveOnlyWhatIsNew(t *testing.T) {
	folder := newFolder(t, "")
	trace := folder.NewTrace(testTrace)
	add := func(span testSpan) bool { return trace.Add(span.facts(t, folder)) }

	add(testSpan{id: 4, parent: 3, transaction: 1})
	_, known := trace.RequestOf(spanID(4))
	assert.False(t, known)
	assert.Zero(t, trace.Changes())

	add(testSpan{id: 1})
	add(testSpan{id: 2})
	assert.Len(t, trace.Changes().Rows, 2)
	assert.False(t, add(testSpan{id: 1}))
	assert.Zero(t, trace.Changes())

	add(testSpan{id: 5, parent: 1})
	late := trace.Changes()
	require.Len(t, late.Rows, 1)
	assert.False(t, late.Restart)
	assert.Equal(t, spanID(1), late.Rows[0].Request)
	assert.Equal(t, 3, late.Rows[0].Spans)
	assert.Equal(t, late.Rows, trace.BaseRows(spanID(1), nil))
	assert.Empty(t, trace.BaseRows(spanID(5), nil))

	add(testSpan{id: 3, parent: 2})
	request, _ := trace.RequestOf(spanID(4))
	assert.Equal(t, spanID(2), request)
	moved := trace.Changes()
	assert.True(t, moved.Restart)
	assert.Len(t, moved.Rows, 2)
	assert.Equal(t, 5, trace.Len())
}

func TestALongChainThatArrivesFromItsEnd(t *testing.T) {
	var spans []testSpan
	for id := uint64(5000); id > 0; id-- {
		spans = append(spans, testSpan{id: id, parent: id - 1})
	}
	assert.Equal(t, []string{"5000"}, foldSpans(t, newFolder(t, ""), spans...).query("requests", "span_count"))
}
