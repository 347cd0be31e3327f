package check

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type files = map[string]string

// run checks paths in a new working directory that has these files.
func run(t *testing.T, content files, options Options, paths ...string) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range content {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o700))
		require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	}
	var out strings.Builder
	err := Run(&out, paths, options)
	return out.String(), err
}

func TestTablesAreShownWithFlagsSpeltOut(t *testing.T) {
	var out strings.Builder
	require.NoError(t, Run(&out, []string{"../../definition/testdata/flags.xml"}, Options{}))
	report := strings.Join(strings.Fields(out.String()), " ")
	for _, want := range []string{
		`log pool flags table flags_request: a row for each request whose root has span.name != "ignored" trace_id, request_id,`,
		`last string(40) last: parameter 1 of event 1 in "Cart" items integer count: event 1 in "Cart" int32`,
		`seen timestamp first: time of event 2 in "Cart"`,
		`pay_sum duration(100 ns) sum: duration of event 7 in "Bank", nested ones once`,
		`to_order duration(100 ns) first: block from event 1 in "Cart" to event 2 in "Cart"`,
		`"Cart"; dimension measure integer`, `; measure; nullable minimum`, `; measure; minimum maximum`, `; measure; maximum ip`,
		`text string(40) first: span.name of span events with spanevent.name == "Visit"; shown as text`,
		`event 5 in "Cart"; anonymized`,
		`class integer category of duration, split at 1000000, 10000000, 50000000; format "enum:1:a;`,
		`group 2 of the regular expression (\w+)://[^/]*([^\?]+) in Page URL (referer)`,
		`tier integer application property apm:appTierId`,
		`table flags_item: a row for each occurrence of a column trace_id, request_id, span_id, occurrence, start_time article string(40) every:`,
	} {
		assert.Contains(t, report, want)
	}
}

func TestAFaultyFileDoesNotHideTheOthers(t *testing.T) {
	out, err := run(t, files{
		"d/a.xml":      "\n<A when='span.nme == 1'/>",
		"rum":          `{"m":{}}`,
		"d/b.yaml":     "measures: [duration_ms]",
		"d/.c.yaml":    "[",
		"d/notes.txt":  "hello",
		"e/notes.txt":  "hello",
		"e/no.ndjson~": "",
		"empty":        "",
	}, Options{}, "d", "e", "d/notes.txt", "empty", "missing", "rum")
	require.EqualError(t, err, "faults in 6 of 7 files")
	for _, want := range []string{
		"d/a.xml:2: when: ",
		"table b_request: a row for each request of any kind\n",
		"duration_ms  duration(ms)  standard; measure; minimum; maximum\n",
		"e: the folder has no definition",
		"d/notes.txt:1: a stream has one JSON object a line",
		"empty: the file is empty",
		"missing: no such file",
		"rum:1: metadata.service: is required (schema: m.se: is required)",
	} {
		assert.Contains(t, out, want)
	}
}

func TestRUMV3StreamCountsNestedEvents(t *testing.T) {
	var out strings.Builder
	require.NoError(t, Run(&out, []string{"../../../testdata/agents/rum/v3-04.ndjson"}, Options{Strict: true}))
	assert.Contains(t, out.String(), "Elastic RUM v3 stream\n  2 lines accepted, 0 of them repaired; 0 refused\n"+
		"  2 spans, 0 log records, 4 data points\n")
}

func TestDefinitionsThatClash(t *testing.T) {
	out, err := run(t, files{"p.xml": `<A when="true"/>`, "p.yaml": `when: "true"`}, Options{}, ".")
	require.EqualError(t, err, "the definitions cannot be used together")
	assert.Contains(t, out, `p.yaml: the name "p_request" is taken by a table at p.xml`)
}

func TestPackages(t *testing.T) {
	const (
		header  = `<Package packageid="shopcfg"/>` //nolint:misspell // the format's name
		modules = "<Modules>\n<Module name='Cart'>\n<Event id='7' name='Add'/></Module></Modules>"
	)
	var zipped bytes.Buffer
	archive := zip.NewWriter(&zipped)
	for name, text := range (files{"package.xml": header, "module_registration.xml": modules}) {
		file, err := archive.Create(name)
		require.NoError(t, err)
		_, err = file.Write([]byte(text))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	out, err := run(t, files{
		"shopcfg.zip":                 zipped.String(),
		"bad/package.xml":             header,
		"bad/module_registration.xml": strings.Replace(modules, "'7'", "'seven'", 1),
	}, Options{}, ".")
	require.EqualError(t, err, "faults in 1 of 2 files")
	assert.Contains(t, out, "bad/module_registration.xml:3: ")
	assert.Contains(t, out, "shopcfg.zip: package shopcfg\n  module \"Cart\"\n    event 7, name \"Add\"\n")
}

const (
	metadata    = `{"metadata":{"service":{"name":"shop","agent":{"name":"go","version":"1"}}}}` + "\n"
	transaction = `{"transaction":{"id":"0102030405060708","trace_id":"01020304050607080102030405060708",` +
		`"type":"request","duration":5,"span_count":{"started":0}}}` + "\n"
)

func TestElasticStream(t *testing.T) {
	content := files{"s": metadata + transaction + "\n" + strings.Replace(transaction, `"type":"request",`, "", 1)}
	out, err := run(t, content, Options{}, "s")
	require.NoError(t, err)
	assert.Contains(t, out, "s: Elastic APM stream\n  3 lines accepted, 1 of them repaired; 0 refused\n"+
		"  2 spans, 0 log records, 0 data points\n  line 4: repaired missing_field (schema: transaction.type")

	out, err = run(t, content, Options{Strict: true}, "s")
	require.EqualError(t, err, "faults in 1 of 1 file")
	assert.Contains(t, out, "s:4: transaction.type: is required")
}

func TestLongStreamsAreCountedInFullAndShownInPart(t *testing.T) {
	out, err := run(t, files{"s": metadata + strings.Repeat("{\n", 60) + strings.Repeat("x", 2<<20) + "\n" +
		strings.Repeat(transaction, 10_000)}, Options{}, "s")
	require.Error(t, err)
	assert.Contains(t, out, "61 refused\n  10000 spans")
	assert.Equal(t, maxShownLines, strings.Count(out, ": invalid JSON")-strings.Count(out, "schema: invalid JSON"))
	assert.True(t, strings.HasSuffix(out, "more faults follow\n"), out)
}

func TestCompressedAppTelemetryStream(t *testing.T) {
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	_, err := writer.Write([]byte(`{"application":{"name":"Shop"}}
{"module":{"name":"Cart","events":[{"id":1,"name":"Add"}]}}
{"context":{"trace_id":"01020304050607080102030405060708","id":"0102030405060708","start":1790000000000000,"duration":9,` +
		`"events":[{"module":"Cart","id":1,"at":1,"flags":1},{"module":"Cart","id":1,"at":2,"flags":2},{"module":"Cart","id":-1,"at":3}]}}
{"counter":{"name":"carts","type":"gauge","value":1}}
`))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	whole := compressed.String()

	out, err := run(t, files{"s": whole}, Options{}, "s")
	require.NoError(t, err, out)
	assert.Equal(t, "s: app.telemetry stream\n  4 lines accepted, 0 of them repaired; 0 refused\n  2 spans, 1 log record, 1 data point\n", out)

	out, err = run(t, files{"cut": whole[:len(whole)-20], "s": `{"application":{}}`}, Options{}, "cut", "s")
	require.EqualError(t, err, "faults in 2 of 2 files")
	assert.Contains(t, out, "cut:4: ")
	assert.Contains(t, out, "s:1: application.name")
}
