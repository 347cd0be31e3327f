package e2e

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func TestTraceCommandPrintsAStoredTrace(t *testing.T) {
	const id = "0af7651916cd43dd8448eb211c80319c"
	s := newSpanfold(t)
	out, code := s.run("trace", id)
	assert.Equal(t, 1, code)
	assert.Contains(t, out, "nothing is stored there yet")
	assert.NoFileExists(t, s.database)

	s.start()
	lines := []string{metadataLine, errorLine, strings.Replace(transactionLine, "GET /books", `GET /\u001b[2Jbooks`, 1)}
	for n := 1; n <= 5; n++ {
		lines = append(lines, queryLine(n, 10))
	}
	s.postEvents(lines...)

	out, code = s.run("trace", strings.ToUpper(id))
	require.Zero(t, code, out)
	assert.NotContains(t, out, "\x1b")
	for _, want := range []string{
		"Spans 6, requests 1, depth 1.",
		`0.000    100.000     89.996 * GET /\x1b[2Jbooks  [bookshop]  out of stock` + "\n",
		"0.001     10.000     10.000 * ├─ SELECT  SELECT 1\n",
		"0.005     10.000     10.000 * └─ SELECT  SELECT 5\n",
		"Ran 5 times in one request, for 50.00 ms: SELECT ?\n",
	} {
		assert.Contains(t, out, want)
	}
	s.stop()

	out, code = s.run("trace", id, "--format", "json")
	require.Zero(t, code, out)
	var tree struct {
		Size          int
		SubTraceCount int `json:"sub_trace_count"`
	}
	require.NoError(t, json.Unmarshal([]byte(out), &tree))
	assert.Equal(t, 6, tree.Size)
	assert.Equal(t, 1, tree.SubTraceCount)

	out, code = s.run("trace", "00-"+id+"-b7ad6b7169203331-01", "--format", "otlp")
	require.Zero(t, code, out)
	spans, err := new(ptrace.JSONUnmarshaler).UnmarshalTraces([]byte(out))
	require.NoError(t, err)
	assert.Equal(t, 6, spans.SpanCount())

	for args, want := range map[string]string{
		"trace":                  "takes one trace id",
		"trace books":            `"books" is not a trace id`,
		"trace abc":              "there is no trace 00000000000000000000000000000abc in " + s.database,
		"trace abc --format xml": "--format is tree, json or otlp",
	} {
		out, code = s.run(strings.Fields(args)...)
		assert.Equal(t, 1, code, args)
		assert.Contains(t, out, want)
	}
}
