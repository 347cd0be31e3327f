package model

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func TestIsRoot(t *testing.T) {
	const local, remote = 0x100, 0x300
	for name, c := range map[string]struct {
		parent byte
		flags  uint32
		kind   ptrace.SpanKind
		root   bool
	}{
		"no parent":                     {0, local, ptrace.SpanKindClient, true},
		"remote parent":                 {9, remote | 1, ptrace.SpanKindInternal, true},
		"server with a local parent":    {9, local, ptrace.SpanKindServer, false},
		"server, flags silent":          {9, 1, ptrace.SpanKindServer, true},
		"consumer, flags silent":        {9, 0, ptrace.SpanKindConsumer, true},
		"client, flags silent":          {9, 0, ptrace.SpanKindClient, false},
		"remote flag that is not valid": {9, 0x200, ptrace.SpanKindInternal, false},
	} {
		span := ptrace.NewSpan()
		span.SetParentSpanID(pcommon.SpanID{c.parent})
		span.SetFlags(c.flags)
		span.SetKind(c.kind)
		assert.Equal(t, c.root, IsRoot(span), name)
	}
}
