// Package linetest has the checks that the fuzz tests of both NDJSON decoders share.
package linetest

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// longFraction is a number that the schema's validator may round to a whole one.
var longFraction = regexp.MustCompile(`[\d.]{40}`)

// RequireVerdict compares a decoder's refusal, or nil, with encoding/json and a
// schema. A schema knows no limit on depth or on sums, and of a repeated key it
// sees only the last value, where a decoder checks each.
func RequireVerdict(t *testing.T, line []byte, refusal error, validate func([]byte) error) {
	t.Helper()
	if refusal != nil {
		fault, ok := errors.AsType[*linerule.Error](refusal)
		require.True(t, ok && fault.Reason != "" && fault.Rule != "" && utf8.ValidString(fault.Error()), "%#v", refusal)
		if fault.Reason == linerule.OverLimit || !json.Valid(line) || fault.Reason == linerule.Fraction && longFraction.Match(line) {
			return
		}
		// A line that is no object is refused at its first byte.
		if bytes.HasPrefix(bytes.TrimSpace(line), []byte("{")) {
			require.NotEqual(t, linerule.InvalidJSON, fault.Reason, "%v: %q", refusal, line)
		}
	}
	if fault := validate(line); (fault == nil) != (refusal == nil) && !repeatsAKey(line) {
		t.Fatalf("the schema says %v, the decoder %v: %q", fault, refusal, line)
	}
}

func repeatsAKey(line []byte) bool {
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.UseNumber()
	var inValue func() bool
	inValue = func() bool {
		open, _ := decoder.Token() // a syntax error ends the search
		if open != json.Delim('{') && open != json.Delim('[') {
			return false
		}
		for seen := map[json.Token]bool{}; decoder.More(); {
			if open == json.Delim('{') {
				key, _ := decoder.Token()
				if seen[key] {
					return true
				}
				seen[key] = true
			}
			if inValue() {
				return true
			}
		}
		_, _ = decoder.Token()
		return false
	}
	return json.Valid(line) && inValue()
}

// OTLP returns a batch as OTLP JSON, and holds it to that protocol's rules:
// text is UTF-8, no map has a key twice, and spans have ids and do not end before they start.
func OTLP(t *testing.T, batch ingest.Batch) string {
	t.Helper()
	var all []byte
	add := func(text []byte, err error) {
		require.NoError(t, err)
		require.True(t, utf8.Valid(text), "%q", text)
		var tree any
		require.NoError(t, json.Unmarshal(text, &tree))
		requireDistinctKeys(t, tree)
		all = append(all, text...)
	}
	if batch.TraceEvents > 0 {
		add(new(ptrace.JSONMarshaler).MarshalTraces(batch.Traces))
		for _, span := range spansOf(batch) {
			require.False(t, span.TraceID().IsEmpty() || span.SpanID().IsEmpty(), "%s", all)
			require.LessOrEqual(t, span.StartTimestamp(), span.EndTimestamp())
		}
	}
	if _, records, _ := batch.Items(); records > 0 {
		add(new(plog.JSONMarshaler).MarshalLogs(batch.Logs))
	}
	if batch.MetricEvents > 0 {
		add(new(pmetric.JSONMarshaler).MarshalMetrics(batch.Metrics))
	}
	return string(all)
}

func spansOf(batch ingest.Batch) (spans []ptrace.Span) {
	for _, resource := range batch.Traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				spans = append(spans, span)
			}
		}
	}
	return spans
}

// requireDistinctKeys walks OTLP JSON, in which a map is a list of objects with a "key".
func requireDistinctKeys(t *testing.T, tree any) {
	switch node := tree.(type) {
	case map[string]any:
		for _, member := range node {
			requireDistinctKeys(t, member)
		}
	case []any:
		seen := map[string]bool{}
		for _, element := range node {
			pair, _ := element.(map[string]any)
			if key, ok := pair["key"].(string); ok {
				require.False(t, seen[key], "the key %q stands twice", key)
				seen[key] = true
			}
			requireDistinctKeys(t, element)
		}
	}
}
