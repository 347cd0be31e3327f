package model

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func TestEntryOf(t *testing.T) {
	const local, remote = 0x100, 0x300
	for name, c := range map[string]struct {
		parent  byte
		flags   uint32
		kind    ptrace.SpanKind
		elastic bool
		want    Entry
	}{
		"no parent":                     {0, local, ptrace.SpanKindClient, false, Root},
		"its own parent":                {1, local, ptrace.SpanKindInternal, false, Root},
		"remote parent":                 {9, remote | 1, ptrace.SpanKindInternal, false, Root},
		"server with a local parent":    {9, local, ptrace.SpanKindServer, false, RootUnlessNested},
		"consumer, flags silent":        {9, 0, ptrace.SpanKindConsumer, false, RootUnlessNested},
		"Elastic span that polls":       {9, local, ptrace.SpanKindConsumer, true, NoRoot},
		"Elastic transaction":           {9, remote, ptrace.SpanKindConsumer, true, Root},
		"client, flags silent":          {9, 0, ptrace.SpanKindClient, false, NoRoot},
		"remote flag that is not valid": {9, 0x200, ptrace.SpanKindInternal, false, NoRoot},
	} {
		span := ptrace.NewSpan()
		span.SetSpanID(pcommon.SpanID{1})
		span.SetParentSpanID(pcommon.SpanID{c.parent})
		span.SetFlags(c.flags)
		span.SetKind(c.kind)
		if c.elastic {
			span.Attributes().PutStr("elastic.type", "messaging")
		}
		assert.Equal(t, c.want, EntryOf(span), name)
	}
}

func TestFailed(t *testing.T) {
	const server, client = ptrace.SpanKindServer, ptrace.SpanKindClient
	assert.True(t, Failed(spanWith(t, "", server, attributes{"http.status_code": 503})))
	assert.True(t, Failed(spanWith(t, "", 0, attributes{"elastic.result": "HTTP 5xx"})))
	assert.False(t, Failed(spanWith(t, "", server, attributes{"http.response.status_code": 404})))
	assert.False(t, Failed(spanWith(t, "", client, attributes{"http.status_code": 503})))
	assert.False(t, Failed(spanWith(t, "", server, attributes{"http.status_code": 503, "elastic.outcome": "success"})))
	declaredOK := spanWith(t, "", server, attributes{"http.status_code": 503})
	declaredOK.Status().SetCode(ptrace.StatusCodeOk)
	assert.False(t, Failed(declaredOK))
}

func TestURLPath(t *testing.T) {
	for want, with := range map[string]attributes{
		"/a": {"url.path": "/a", "http.target": "/other"}, "/b": {"http.target": "/b?to=http://x/y"},
		"/c/d": {"http.url": "https://shop:81/c/d#e"}, "/": {"url.full": "https://shop?x"}, "": {},
	} {
		assert.Equal(t, want, URLPath(spanWith(t, "", 0, with).Attributes()))
	}
}

func TestWeightTakesTheFirstRateThatThereIs(t *testing.T) {
	for state, want := range map[string]float64{"": 10, "es=s:0.5": 2, "a=b, es=x:1;s:0.5,ot=th:c": 4, "es=s:0": 0, "es=s:many": 10} {
		span := ptrace.NewSpan()
		span.TraceState().FromRaw(state)
		assert.InDelta(t, want, Weight(span, "shop", SampleRates{"shop": 0.1}), 1e-9, state)
	}
}

func TestASpanWithNoStartLastsNothing(t *testing.T) {
	span := ptrace.NewSpan()
	span.SetEndTimestamp(7)
	assert.Equal(t, []int64{7, 0}, []int64{Start(span), Duration(span)})
}
