package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

func TestTraceIDsAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{"00000000000000000000000000000abc", " ABC\r\n",
		"00-00000000000000000000000000000abc-b7ad6b7169203331-01", "Traceparent: 00-00000000000000000000000000000ABC-b7ad6b7169203331-00",
	} {
		id, err := parseTraceID(text)
		require.NoError(t, err)
		assert.Equal(t, pcommon.TraceID{14: 0x0a, 15: 0xbc}, id)
	}
	for _, text := range []string{"", "000", "a-b", "0xab", "00-00000000000000000000000000000000-b7ad6b7169203331-01", strings.Repeat("a", 33)} {
		_, err := parseTraceID(text)
		assert.ErrorContains(t, err, "is not a trace id", text)
	}
}

func TestTerminalControlsAreSpelledOut(t *testing.T) {
	assert.Equal(t, `\x1b[2J\a\r\n\u009b\u202e Bücher `+"\ufffd", escapeControls("\x1b[2J\a\r\n\u009b\u202e Bücher \x9b"))
}

func TestADeepTreeKeepsItsLinesShort(t *testing.T) {
	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	for i := range byte(250) {
		span := spans.AppendEmpty()
		span.SetName("step")
		span.SetSpanID(pcommon.SpanID{i + 1})
		span.SetParentSpanID(pcommon.SpanID{i})
	}
	var out strings.Builder
	require.NoError(t, printTree(&out, cta.Build(traces)[0]))
	assert.Contains(t, out.String(), "0.000   "+strings.Repeat("   ", maxIndent-1)+"└─ (depth 249) step\n")
}
