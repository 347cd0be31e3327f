package elastic_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/elastic/schema"
	"github.com/spanfold/spanfold/internal/testutil/linetest"
)

// fuzzedProtocol is a version of the intake, with a stream to put a line into.
type fuzzedProtocol struct {
	options         elastic.Options
	validate        func([]byte) error
	metadata, event string
	metadataKey     string
}

func FuzzDecoder(f *testing.F) {
	fuzzedProtocol{
		validate:    schema.Validate,
		metadata:    `{"metadata":{"service":{"name":"shop","agent":{"name":"go","version":"1"}},"labels":{"a":1}}}`,
		event:       `{"transaction":{"id":"a","trace_id":"b","type":"t","duration":1,"span_count":{"started":0}}}`,
		metadataKey: "metadata",
	}.fuzz(f, fieldsOfSchema(f, "schema/v2.json", 500), "*.ndjson",
		`{"error":{"id":"1","exception":{"type":"A","cause":[{"stacktrace":[{"lineno":NaN}],"cause":[{}]}]}}}`,
		`{"log":{"message":"\ud800\u0000","labels":{"a":1,"a":"b"},"x":{"y":[1e400,{"z":null}]},"x.y":1}};`,
		`{"log":{"faas.id":[1]}}`, `{"log":{"log.origin":[1]}}`, `{"log":{"service":{"node.name":1}}}`,
		`{"metricset":{"samples":{"h":{"type":"histogram","values":[2,1],"counts":[1,2]}}}}`)
}

func FuzzRUMV3(f *testing.F) {
	fuzzedProtocol{
		options:     elastic.Options{V3: true, Browser: true, ClientAddress: "192.0.2.1", UserAgent: "Firefox"},
		validate:    schema.ValidateV3,
		metadata:    `{"m":{"se":{"n":"shop","a":{"n":"rum-js","ve":"1"}},"l":{"a":1}}}`,
		event:       `{"x":{"id":"a","tid":"b","t":"t","d":1,"yc":{"sd":0}}}`,
		metadataKey: "m",
	}.fuzz(f, fieldsOfSchema(f, "schema/v3.json", 250), "rum/v3-*.ndjson",
		`{"x":{"id":"a","tid":"b","t":"t","d":1,"yc":{"sd":0},"y":[{"id":"c","n":"n","t":"t","s":-1,"d":1,"pi":1},{"id":"d","n":"n","t":"t","s":0,"d":1,"pi":0}]}}`,
		`{"x":{"id":"a","tid":"b","t":"t","d":1,"yc":{"sd":0},"y":[NaN],"y":[]}}`,
		`{"x":{"id":"a","tid":"b","t":"t","d":1,"yc":{"sd":0},"me":[NaN],"me":[]}}`)
}

// fuzz tries a text as a whole line (place 0), or as the value of one of the
// schema's fields in a valid line, which random bytes would seldom reach.
func (p fuzzedProtocol) fuzz(f *testing.F, fields []*schemaField, recordings string, lines ...string) {
	files, err := filepath.Glob("../../../testdata/agents/" + recordings)
	require.NoError(f, err)
	require.NotEmpty(f, files)
	for _, file := range files {
		stream, err := os.ReadFile(file)
		require.NoError(f, err)
		recorded := strings.Split(string(stream), "\n")
		lines = append(lines, recorded[:min(len(recorded), 8)]...)
	}
	for _, line := range lines {
		f.Add(uint16(0), line)
	}
	for i, field := range fields {
		values := field.mutations()[1:]
		f.Add(uint16(i+1), field.plain().text(nil))
		f.Add(uint16(i+1), values[i%len(values)].text(nil))
	}
	f.Fuzz(func(t *testing.T, place uint16, line string) {
		if i := int(place) % (len(fields) + 1); i > 0 {
			line = fields[i-1].lineWith(jsonLiteral(line))
		}
		p.check(t, line)
	})
}

// check wants the verdict of encoding/json and the schema from strict mode,
// and from repair mode the same output wherever strict mode has one.
func (p fuzzedProtocol) check(t *testing.T, line string) {
	strict, refusal := p.decode(t, line, true)
	repaired, beyondRepair := p.decode(t, line, false)
	linetest.RequireVerdict(t, []byte(line), refusal, p.validate)
	otlp := linetest.OTLP(t, repaired)
	if refusal != nil {
		return
	}
	require.NoError(t, beyondRepair, line)
	require.Equal(t, linetest.OTLP(t, strict), otlp, line)
}

func (p fuzzedProtocol) decode(t *testing.T, line string, strict bool) (ingest.Batch, error) {
	metadata, event := []byte(p.metadata), []byte(line)
	if firstKey(line) == p.metadataKey {
		metadata, event = event, []byte(p.event)
	}
	p.options.Strict, p.options.Now = strict, func() time.Time { return time.Unix(1_700_000_000, 0) }
	decoder := elastic.NewDecoder(p.options)
	refusal := decoder.Metadata(metadata)
	if refusal == nil {
		refusal = decoder.Event(event)
	}
	// What still points into the lines now fails as invalid UTF-8.
	copy(metadata, strings.Repeat("\xff", len(metadata)))
	copy(event, strings.Repeat("\xff", len(event)))
	batch := decoder.Take()
	if refusal != nil {
		require.Zero(t, batch, "a refused line leaves nothing: %s", line)
	}
	return batch, refusal
}

func firstKey(line string) json.Token {
	decoder := json.NewDecoder(strings.NewReader(line))
	_, _ = decoder.Token() // a line that starts otherwise has no key
	key, _ := decoder.Token()
	return key
}
