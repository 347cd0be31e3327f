package fold

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

func macOf(text string) []byte {
	mac := hmac.New(sha256.New, []byte("key"))
	mac.Write([]byte(text))
	return mac.Sum(nil)
}

func hexOf(text string) string { return hex.EncodeToString(macOf(text)) }

func integerOf(text string) string {
	return strconv.FormatUint(binary.BigEndian.Uint64(macOf(text))>>1, 10)
}

func loadPool(t *testing.T, text string) ([]*definition.Pool, error) {
	path := filepath.Join(t.TempDir(), "p.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return definition.Load([]string{path})
}

func hashingFolder(t *testing.T, text string, options ...Option) *Folder {
	pools, err := loadPool(t, text)
	require.NoError(t, err)
	key, err := anonymize.NewKey(pools, "key", "")
	require.NoError(t, err)
	folder, err := New(pools, componenttest.NewNopTelemetrySettings(), append(options, HashWith(key))...)
	require.NoError(t, err)
	return folder
}

func batchOf(t *testing.T, spans ...testSpan) ptrace.Traces {
	traces := ptrace.NewTraces()
	for _, span := range spans {
		span.build(t).resource.CopyTo(traces.ResourceSpans().AppendEmpty())
	}
	return traces
}

// scrub returns the batch as JSON, and checks that a second collector would leave it alone.
func scrub(t *testing.T, folder *Folder, traces ptrace.Traces) string {
	work := folder.ScrubbingOfTraces(t.Context(), traces)
	work.Apply(t.Context())
	again := folder.ScrubbingOfTraces(t.Context(), traces)
	assert.True(t, again.IsEmpty())
	text, err := (&ptrace.JSONMarshaler{}).MarshalTraces(traces)
	require.NoError(t, err)
	return string(text)
}

func foldBatch(t *testing.T, folder *Folder, traces ptrace.Traces) database {
	trace, rows := folder.NewTrace(testTrace), database{}
	for _, resource := range traces.ResourceSpans().All() {
		scope := resource.ScopeSpans().At(0)
		from := folder.From(resource, scope)
		trace.Add(from.Extract(t.Context(), scope.Spans().At(0)))
	}
	rows.apply(t, trace.Changes())
	return rows
}

func TestAnonymizedColumnsAndTheirPlaces(t *testing.T) {
	for name, c := range map[string]struct {
		pool  string
		spans []testSpan
		want  string
	}{
		"an occurrence that is not taken": {
			`columns: [{name: a, value: 'span.attributes["u"]', anonymized: true}, {name: b, value: 'span.attributes["u"]', take: last}]`,
			[]testSpan{{id: 1, attrs: attributes{"u": "CLEAR1"}}, {id: 2, parent: 1, start: 1, attrs: attributes{"u": "CLEAR2"}}},
			hexOf("CLEAR1") + "|" + hexOf("CLEAR2"),
		},
		"conditions on the clear value": {
			`{when: 'span.name == "CLEAR"', columns: [{name: a, when: 'IsMatch(span.name, "^CL")', value: span.name, length: 3, anonymized: true},
  {name: b, when: 'Len(span.name) > 10', take: count}]}`,
			[]testSpan{{id: 1, name: "CLEAR"}}, hexOf("CLEAR")[:3] + "|0",
		},
		"expressions and parts": {
			`columns: [{name: a, value: 'Concat([span.attributes["m"]["k"], span.attributes["l"][1]], "span.events")', anonymized: true},
  {name: b, value: 'span.attributes["l"][0]'}]`,
			[]testSpan{{id: 1, attrs: attributes{"m": attributes{"k": "CLEAR1"}, "l": []any{"kept", "CLEAR2"}}}},
			hexOf("CLEAR1span.eventsCLEAR2") + "|kept",
		},
		"a whole list, and a part of it": {
			`columns: [{name: a, value: 'span.attributes["l"][0]', anonymized: true}, {name: b, value: 'span.attributes["l"]', anonymized: true}]`,
			[]testSpan{{id: 1, attrs: attributes{"l": []any{"CLEAR", "CLEAR2"}}}}, hexOf("CLEAR") + "|" + hexOf(`["CLEAR","CLEAR2"]`),
		},
		"integers, and what is none": {
			`columns: [{name: a, type: integer, value: 'span.attributes["n"]', anonymized: true}, {name: b, type: integer, value: 'span.attributes["u"]', anonymized: true}]`,
			[]testSpan{{id: 1, attrs: attributes{"n": "007", "u": "CLEAR"}}}, integerOf("7") + "|NULL",
		},
		"an event and a property": {
			`columns: [{name: a, from: events, when: 'spanevent.attributes["u"] == "CLEAR1"', value: 'spanevent.attributes["u"]', anonymized: true},
  {name: b, property: owner, anonymized: true}]`,
			[]testSpan{
				{id: 1, resource: attributes{attrs.PropertyPrefix + "owner": "CLEAR2"}},
				{id: 2, parent: 1, resource: attributes{attrs.PropertyPrefix + "owner": "CLEAR2"}, events: []testEvent{{attrs: attributes{"u": "other"}}, {attrs: attributes{"u": "CLEAR1"}}}},
			}, hexOf("CLEAR1") + "|" + hexOf("CLEAR2"),
		},
		"a parameter and the display name": {
			`columns: [{name: a, module: M, event: 1, param: 2, anonymized: true}, {name: b, value: 'span.attributes["apptelemetry.display_name"]'}]`,
			[]testSpan{{id: 1, attrs: attributes{
				attrs.Module: "M", attrs.EventID: 1, attrs.Params: []any{nil, "CLEAR"}, attrs.LeaveParams: []any{"Emma", "CLEAR2"},
				attrs.Format: "book;user", attrs.DisplayTemplate: "{book} to {user}", attrs.DisplayName: "Emma to CLEAR",
			}}}, hexOf("CLEAR") + "|Emma to " + hexOf("CLEAR"),
		},
		"a hashed display name is not made again": {
			`columns: [{name: a, value: 'span.attributes["apptelemetry.display_name"]', anonymized: true}, {name: b, module: M, event: 1, param: 1, anonymized: true}]`,
			[]testSpan{{id: 1, attrs: attributes{
				attrs.Module: "M", attrs.EventID: 1, attrs.Params: []any{"CLEAR"},
				attrs.Format: "user", attrs.DisplayTemplate: "to {user}", attrs.DisplayName: "to CLEAR",
			}}}, hexOf("to CLEAR") + "|" + hexOf("CLEAR"),
		},
		"derived columns": {
			`columns: [{name: u, value: 'span.attributes["u"]', anonymized: true}, {name: a, parent: u, pattern: '^.{4}', anonymized: true},
  {name: b, parent: request_name, pattern: '/(\w+)', anonymized: true}]`,
			[]testSpan{{id: 1, name: "GET /books", attrs: attributes{"u": "CLEAR"}}}, hexOf("CLEAR")[:4] + "|" + hexOf("books"),
		},
	} {
		t.Run(name, func(t *testing.T) {
			folder, traces := hashingFolder(t, c.pool), batchOf(t, c.spans...)
			assert.NotContains(t, scrub(t, folder, traces), "CLEAR")
			assert.Equal(t, []string{c.want}, foldBatch(t, folder, traces).query("p_request", "a b"))
		})
	}
}

func TestDetailColumnsAreScrubbedWhateverThePoolsWhen(t *testing.T) {
	const pool = `{when: span.name == "wanted", details: {d: {when: 'span.attributes["u"] == "CLEAR"',
  columns: [{name: a, value: 'span.attributes["u"]', anonymized: true}]}}}`
	traces := batchOf(t, testSpan{id: 1, name: "wanted", attrs: attributes{"u": "CLEAR"}},
		testSpan{id: 2, attrs: attributes{"u": "CLEAR"}}, testSpan{id: 3, parent: 1, attrs: attributes{"u": "unpicked"}})
	text := scrub(t, hashingFolder(t, pool, BaseRowsOnly()), traces)
	assert.NotContains(t, text, "CLEAR")
	assert.Contains(t, text, "unpicked")
	assert.Equal(t, []string{"1|" + hexOf("CLEAR")}, foldBatch(t, hashingFolder(t, pool), traces).query("p_d", "span_id a"))
}

func TestLaterDefinitionsHashOnce(t *testing.T) {
	later := hashingFolder(t, `columns: [{name: a, type: integer, value: 'span.attributes["u"]', anonymized: true},
  {name: b, value: 'Concat([span.attributes["u"], "x"], "")', anonymized: true}]`)
	traces := batchOf(t, testSpan{id: 1, attrs: attributes{"u": 42}})
	assert.Equal(t, []string{integerOf("42") + "|" + hexOf("42x")}, foldBatch(t, later, traces).query("p_request", "a b"), "stored clear")
	scrub(t, hashingFolder(t, `columns: [{name: first, value: 'span.attributes["u"]', anonymized: true}]`), traces)
	assert.Equal(t, []string{integerOf("42") + "|NULL"}, foldBatch(t, later, traces).query("p_request", "a b"), "stored hashed")
}

func TestMessagesLogsAndMetricsAreScrubbed(t *testing.T) {
	folder := hashingFolder(t, `columns: [{name: a, module: M, event: -1, param: 1, anonymized: true},
  {name: b, from: root, value: 'span.attributes["user.id"]', anonymized: true}, {name: c, property: owner, anonymized: true}]`)
	failure := attributes{attrs.Module: "M", attrs.EventID: -1, attrs.Params: []any{"CLEAR"}, "exception.message": "CLEAR"}
	traces := batchOf(t, testSpan{id: 1, events: []testEvent{{attrs: failure}}})
	traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0).Status().SetMessage("CLEAR")
	assert.NotContains(t, scrub(t, folder, traces), "CLEAR")

	logs := plog.NewLogs()
	resource := logs.ResourceLogs().AppendEmpty()
	resource.Resource().Attributes().PutStr("owner", "CLEAR")
	records := resource.ScopeLogs().AppendEmpty().LogRecords()
	require.NoError(t, records.AppendEmpty().Attributes().FromRaw(failure))
	records.At(0).Body().SetStr("CLEAR")
	require.NoError(t, records.AppendEmpty().Attributes().FromRaw(attributes{"user.id": "CLEAR", attrs.Module: "M", attrs.EventID: -2, attrs.Params: []any{"kept"}}))
	metrics := pmetric.NewMetrics()
	owner := metrics.ResourceMetrics().AppendEmpty().Resource().Attributes()
	owner.PutStr("owner", "CLEAR")
	for range 2 {
		for _, work := range []Scrubbing{folder.ScrubbingOfLogs(t.Context(), logs), folder.ScrubbingOfMetrics(t.Context(), metrics)} {
			work.Apply(t.Context())
		}
	}
	text, err := (&plog.JSONMarshaler{}).MarshalLogs(logs)
	require.NoError(t, err)
	assert.NotContains(t, string(text), "CLEAR")
	assert.Contains(t, string(text), "kept")
	assert.Equal(t, hexOf("CLEAR"), records.At(0).Body().Str())
	assert.Equal(t, hexOf("CLEAR"), owner.AsRaw()["owner"])
}

func TestWhatCannotBeAnonymized(t *testing.T) {
	for column, cause := range map[string]string{
		`type: double, value: span.name`: "an integer or a string, not a double",
		`take: count`:                    "cannot be a count",
	} {
		_, err := loadPool(t, `columns: [{name: a, anonymized: true, `+column+`}]`)
		assert.ErrorContains(t, err, cause)
	}
	for _, value := range []string{`span.attributes`, `span.attributes[span.name]`, `span.events`} {
		_, err := compile(t, `columns: [{name: a, anonymized: true, value: '`+value+`'}]`)
		assert.ErrorContains(t, err, "p.yaml:1: value: an anonymized column cannot read all of span.")
	}
}

func TestUnsignedParameterKeepsItsBits(t *testing.T) {
	folder := newFolder(t, `columns: [{name: a, module: M, event: 1, param: 1, type: integer},
  {name: b, module: M, event: 1, param: 1, type: integer, take: sum}, {name: c, module: M, event: 1, param: 1}]`)
	rows := foldSpans(t, folder, testSpan{id: 1, attrs: attributes{attrs.Module: "M", attrs.EventID: 1, attrs.Params: []any{"18446744073709551614"}}})
	assert.Equal(t, []string{"-2|NULL|18446744073709551614"}, rows.query("p_request", "a b c"))
}
