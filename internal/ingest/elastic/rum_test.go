package elastic

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
)

const shopMetadataV3 = `{"m":{"se":{"n":"shop","ve":"1","a":{"n":"python","ve":"6"}}}}`

func pageWith(more string) string {
	return `{"x":{` + more + `,"id":"` + shopRoot + `","tid":"` + shopTrace + `","n":"/","t":"page-load","d":50,"yc":{"sd":1}}}`
}

func nestedSpan(id int, more string) string {
	return fmt.Sprintf(`{"id":"%016d","n":"q","t":"app","s":3,"d":1%s}`, id, more)
}

func decoderWith(t *testing.T, options Options) *Decoder {
	t.Helper()
	options.Now = func() time.Time { return time.Unix(0, shopArrival) }
	d := NewDecoder(options)
	require.NoError(t, d.Metadata([]byte(map[bool]string{false: shopMetadata, true: shopMetadataV3}[options.V3])))
	return d
}

func flatWith(t *testing.T, options Options, lines ...string) []flat {
	t.Helper()
	d := decoderWith(t, options)
	for _, line := range lines {
		require.NoError(t, d.Event([]byte(line)))
	}
	return flatten(d.Take())
}

func TestBothVersionsGiveTheSameData(t *testing.T) {
	const (
		ids      = `"trace_id":"` + shopTrace + `","transaction_id":"` + shopRoot + `","parent_id":"` + shopRoot + `"`
		frames   = `[{"filename":"a.js","function":"f","lineno":1,"colno":2,"novel":{"f":1}},{"filename":"b.js"}]`
		framesV3 = `[{"f":"a.js", "fn":"f","li":1,"co":2,"novel":{"f":1}},{"f":"b.js"}]`
	)
	options := Options{Strict: true, Browser: true, ClientAddress: "192.0.2.1", UserAgent: "Firefox"}
	long := flatWith(t, options,
		`{"transaction":{"id":"`+shopRoot+`","trace_id":"`+shopTrace+`","name":"/","type":"page-load","duration":50,`+
			`"span_count":{"started":1},"context":{"page":{"url":"https://shop.example/cart?a"}},`+
			`"marks":{"agent":{"timeToFirstByte":5,"own":6}},"experience":{"longtask":{"count":1,"sum":2,"max":2}}}}`,
		`{"span":{"id":"0000000000000001",`+ids+`,"name":"q","type":"app","start":3,"duration":1,"stacktrace":`+frames+
			`,"context":{"custom":{"a":1}}}}`,
		`{"metricset":{"transaction":{"name":"/","type":"page-load"},"span":{"type":"app"},"samples":{"span.self_time.count":{"value":1}}}}`,
		`{"error":{"id":"e",`+ids+`,"exception":{"message":"m","cause":[{"type":"A","cause":[{"message":"b","stacktrace":`+frames+`}]}]}}}`)
	options.V3 = true
	short := flatWith(t, options,
		pageWith(`"y":[`+nestedSpan(1, `,"st":`+framesV3+`,"c":{"cu":{"a":1}}`)+`],"me":[{"y":{"t":"app"},"sa":{"ysc":{"v":1}}}],`+
			`"c":{"p":{"url":"https://shop.example/cart?a"}},"k":{"a":{"fb":5,"own":6}},"exp":{"lt":{"count":1,"sum":2,"max":2}}`),
		`{"e":{"id":"e","tid":"`+shopTrace+`","xid":"`+shopRoot+`","pid":"`+shopRoot+`",`+
			`"ex":{"mg":"m","ca":[{"t":"A","ca":[{"mg":"b","st":`+framesV3+`}]}]}}}`)
	require.Len(t, short, 4)
	assert.Equal(t, long, short)
	short[0].assertHas(t, flat{"url.path": "/cart", "@time": shopArrival - 50e6})
	short[1].assertHas(t, flat{"@time": shopArrival - 47e6})
}

// recordedVisit describes each span and record by what two visits of one page have in common.
func recordedVisit(t *testing.T, name string) map[string]flat {
	t.Helper()
	body, err := os.ReadFile(recordedAgents + "/rum/" + name + ".ndjson")
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(body)), "\n")
	d := NewDecoder(Options{V3: strings.HasPrefix(name, "v3"), Browser: true, Strict: true})
	require.NoError(t, d.Metadata([]byte(lines[0])))
	for _, line := range lines[1:] {
		require.NoError(t, d.Event([]byte(line)))
	}
	batch := d.Take()
	batch.MetricEvents = 0
	all, names, visit := flatten(batch), map[any]any{}, map[string]flat{}
	for _, event := range all {
		names[event["@id"]] = event["@name"]
	}
	measured := []string{"@id", "@trace", "@time", "@duration", "elastic.start", "elastic.id", "session.id", "elastic.span_count.started"}
	for _, event := range all {
		event["@parent"], event["elastic.transaction_id"] = names[event["@parent"]], names[event["elastic.transaction_id"]]
		for key, v := range event {
			if text, ok := v.(string); ok {
				event[key] = strings.NewReplacer("v=2", "v=3", "TypeError: Uncaught", "Uncaught").Replace(text)
			}
			if slices.Contains(measured, key) || strings.HasPrefix(key, "elastic.experience.") {
				event[key] = "measured"
			}
		}
		marks, _ := event["elastic.marks"].(map[string]any)
		delete(event, "elastic.marks")
		for _, group := range []string{"agent", "navigationTiming"} {
			times, _ := marks[group].(map[string]any)
			event[group] = slices.Sorted(maps.Keys(times))
		}
		// The agent leaves these out of version 3.
		delete(event, "exception.type")
		delete(event, "http.response.header.server-timing")
		visit[event["@name"].(string)] = event
	}
	return visit
}

func TestRecordedVisitIsTheSameInBothVersions(t *testing.T) {
	for _, number := range []string{"02", "04", "05", "08"} {
		long, short := recordedVisit(t, "v2-"+number), recordedVisit(t, "v3-"+number)
		// The agent sends no span for a phase that took no time, as each of these did in the other visit.
		delete(short, "Making a connection to the server")
		delete(long, `Fire "DOMContentLoaded" event`)
		require.NotEmpty(t, long)
		assert.Equal(t, long, short, number)
	}
}

func TestNestedSpanFindsItsParent(t *testing.T) {
	spans := []string{
		nestedSpan(1, `,"pi":2`), nestedSpan(2, `,"pid":"0000000000000003","pi":0`), nestedSpan(3, ""), nestedSpan(4, `,"pi":0`),
		nestedSpan(5, `,"pi":4`), nestedSpan(6, `,"pi":7`), nestedSpan(7, `,"pi":-1`),
	}
	all := flatWith(t, Options{V3: true}, pageWith(`"y":[`+strings.Join(spans, ",")+`]`))
	for i, parent := range []string{"0000000000000003", "0000000000000003", shopRoot, "0000000000000001", shopRoot, shopRoot, shopRoot} {
		all[i+1].assertHas(t, flat{"@parent": parent, "@trace": shopTrace, "elastic.transaction_id": shopRoot})
	}
	all[6].assertHas(t, flat{"elastic.invalid.parent_index": 7, "elastic.repairs": []any{"parent_index"}})
}

func TestBadNestedEventCostsOnlyItself(t *testing.T) {
	line := pageWith(`"y":[{"id":"a","n":"q","t":"app","s":0},` + nestedSpan(1, `,"pi":0`) + `,` + nestedSpan(2, `,"pi":1`) +
		`],"me":[7,{"sa":{"xdc":{"v":1}}}]`)
	d := decoderWith(t, Options{V3: true})
	require.NoError(t, d.Event([]byte(line)))
	assert.Equal(t, 6, d.EventsInLine())
	batch := d.Take()
	assert.Equal(t, []int{3, 1}, []int{batch.TraceEvents, batch.MetricEvents})
	all := flatten(batch)
	all[0].assertHas(t, flat{
		"elastic.repairs": []any{"spans.0", "metricsets.0"}, "elastic.invalid.spans.0": `{"id":"a","n":"q","t":"app","s":0}`,
	})
	all[1].assertHas(t, flat{"@parent": shopRoot})
	all[2].assertHas(t, flat{"@parent": "0000000000000001"})
	all[3].assertHas(t, flat{"@name": "transaction.duration.count"})

	d = decoderWith(t, Options{V3: true, Strict: true})
	require.EqualError(t, d.Event([]byte(line)), "transaction.spans.0.duration: is required")
	assert.Empty(t, flatten(d.Take()))
}

func TestNestedEventsHaveALimit(t *testing.T) {
	spans := `"y":[` + strings.Repeat(nestedSpan(1, "")+",", maxNestedEvents-1) + nestedSpan(2, "") + `]`
	d := decoderWith(t, Options{V3: true})
	require.ErrorContains(t, d.Event([]byte(pageWith(spans+`,"me":[{}]`))), "the limit is 5000 spans and metricsets")
	require.NoError(t, d.Event([]byte(pageWith(spans))))
	assert.Equal(t, maxNestedEvents+1, d.Take().TraceEvents)
}

func TestTruncatedV3LineIsRefused(t *testing.T) {
	line := pageWith(`"y":[` + nestedSpan(1, `,"st":[{"f":"a"}]`) + `],"me":[{"sa":{}}]`)
	d := decoderWith(t, Options{V3: true})
	for _, whole := range []string{line, `{"e":{"id":"e","ex":{"mg":"m","st":[{"f":"a"}],"ca":[{"t":"b"}]}}}`} {
		for end := range len(whole) {
			require.ErrorContains(t, d.Event([]byte(whole[:end])), "invalid JSON")
		}
	}
	assert.Empty(t, flatten(d.Take()))
}

func TestVisitorIsKeptOrDropped(t *testing.T) {
	stated := transactionWith(`"context":{"request":{"method":"GET","socket":{"remote_address":"198.51.100.1"},` +
		`"env":{"REMOTE_ADDR":"198.51.100.1"},"headers":{"User-Agent":"Safari","X-Forwarded-For":"198.51.100.2","Accept":"*"}}}`)
	lines := []string{stated, spanWith(""), `{"error":{"id":"e","log":{"message":"m"}}}`, samplesLine(`"a":{"value":1}`)}
	options := Options{Browser: true, ClientAddress: "192.0.2.1", UserAgent: "Firefox"}
	all := flatWith(t, options, lines...)
	all[0].assertHas(t, flat{"client.address": "192.0.2.1", "user_agent.original": "Safari"})
	all[1].assertHas(t, flat{"client.address": "192.0.2.1", "user_agent.original": "Firefox", "resource client.address": nil})
	all[2].assertHas(t, flat{"client.address": "192.0.2.1", "user_agent.original": "Firefox"})
	all[3].assertHas(t, flat{"client.address": nil, "user_agent.original": nil})

	options.DropPersonalData = true
	all = flatWith(t, options, lines...)
	assert.NotRegexp(t, `192\.0|198\.51|Safari|Firefox`, fmt.Sprint(all))
	all[0].assertHas(t, flat{"http.request.header.accept": []any{"*"}})

	options.Browser = false
	all = flatWith(t, options, lines...)
	all[0].assertHas(t, flat{"client.address": "198.51.100.2", "user_agent.original": "Safari"})
	all[1].assertHas(t, flat{"client.address": nil, "user_agent.original": nil})
}

func TestDefaultEnvironment(t *testing.T) {
	const environment = "resource deployment.environment.name"
	for service, want := range map[string]string{
		`{}`: "test", `{"name":"other"}`: "test", `{"environment":""}`: "test", `{"environment":"live"}`: "live",
	} {
		all := flatWith(t, Options{DefaultEnvironment: "test"}, spanWith(`"context":{"service":`+service+`}`))
		all[0].assertHas(t, flat{environment: want})
	}
	d := NewDecoder(Options{DefaultEnvironment: "test"})
	require.NoError(t, d.Metadata([]byte(strings.Replace(shopMetadata, `"version"`, `"environment":"live","version"`, 1))))
	require.NoError(t, d.Event([]byte(spanWith(`"context":{"service":{"name":"other"}}`))))
	flatten(d.Take())[0].assertHas(t, flat{environment: "live"})
}

func TestAllowJudgesEveryServiceAndAgent(t *testing.T) {
	forbidden := errors.New("forbidden")
	options := Options{Allow: func(agent, service string) error {
		if agent != "python" || !strings.HasPrefix(service, "shop") {
			return forbidden
		}
		return nil
	}}
	require.ErrorIs(t, NewDecoder(options).Metadata([]byte(strings.Replace(shopMetadata, "shop", "bank", 1))), forbidden)
	d := decoderWith(t, options)
	for _, line := range []string{
		spanWith(`"context":{"service":{"name":"bank"}}`), transactionWith(`"context":{"service":{"agent":{"name":"go"}}}`),
		`{"metricset":{"samples":{},"service":{"name":"bank"}}}`, `{"log":{"service.name":"bank"}}`,
	} {
		require.ErrorIs(t, d.Event([]byte(line)), forbidden, line)
	}
	require.NoError(t, d.Event([]byte(spanWith(`"context":{"service":{"name":"shop2"}}`))))
	assert.Len(t, flatten(d.Take()), 1)

	options.V3 = true
	d = decoderWith(t, options)
	require.ErrorIs(t, d.Event([]byte(pageWith(`"y":[`+nestedSpan(1, "")+","+nestedSpan(2, `,"c":{"se":{"n":"bank"}}`)+`]`))), forbidden)
	assert.Empty(t, flatten(d.Take()))
}

// knownPositions resolves "service version url:line:column".
type knownPositions map[string]sourcemap.Position

func (k knownPositions) Resolve(service, version, url string, line, column int) (sourcemap.Position, bool) {
	position, ok := k[fmt.Sprintf("%s %s %s:%d:%d", service, version, url, line, column)]
	return position, ok
}

func TestFramesAreResolved(t *testing.T) {
	options := Options{V3: true, Browser: true, SourceMaps: knownPositions{
		"shop 2 /min.js:1:10": {File: "node_modules/lib.js", Line: 3, Column: 4},
		"shop 2 /min.js:1:20": {File: "src/cart.js", Function: "format", Line: 5, Column: 6},
		"shop 2 /min.js:1:30": {File: "src/page.js", Function: "total", Line: 7, Column: 8},
		"shop 1 /min.js:1:30": {File: "src/old.js", Line: 9, Column: 1},

		"shop 2 /node_modules/ui.js:1:1": {File: "src/button.js", Line: 1, Column: 1},
	}}
	at := func(column int) string {
		return fmt.Sprintf(`{"f":"min.js","ap":"/min.js","fn":"a","li":1,"co":%d}`, column)
	}
	errorWith := func(version, exception string) string {
		return `{"e":{"id":"e","cl":"min.js","ex":{"mg":"m",` + exception + `},"c":{"se":{"ve":"` + version + `"}}}}`
	}
	stack := `"st":[` + at(10) + "," + at(20) + "," + at(30) + "," + at(40) + `],"ca":[{"mg":"c","st":[` + at(30) + `]}]`
	resolved := flatWith(t, options, errorWith("2", stack))[0]
	resolved.assertHas(t, flat{
		"exception.stacktrace": "m\n\tat format (node_modules/lib.js:3:4)\n\tat total (src/cart.js:5:6)\n\tat a (src/page.js:7:8)\n" +
			"\tat a (/min.js:1:40)\nCaused by: c\n\tat a (src/page.js:7:8)",
		"elastic.culprit": "src/cart.js in total", "elastic.original.culprit": "min.js",
	})
	assert.Contains(t, resolved["elastic.exception.stacktrace"], `"abs_path":"/min.js","function":"a","lineno":1,"colno":10`)

	inLibraryBundle := `"st":[{"f":"ui.js","ap":"/node_modules/ui.js","li":1,"co":1},` + at(30) + `]`
	flatWith(t, options, errorWith("2", inLibraryBundle))[0].assertHas(t, flat{"elastic.culprit": "src/page.js in a"})

	unmapped := errorWith("3", stack)
	assert.Equal(t, flatWith(t, Options{V3: true}, unmapped), flatWith(t, options, unmapped))

	flatWith(t, options, pageWith(`"y":[`+nestedSpan(1, `,"st":[`+at(30)+`]`)+`]`))[1].
		assertHas(t, flat{"code.stacktrace": "\tat a (src/old.js:9:1)", "elastic.culprit": nil})

	deep := flatWith(t, options, errorWith("1", `"st":[`+strings.Repeat(at(30)+",", sourcemap.MaxFrames)+at(30)+`]`))[0]
	deep.assertHas(t, flat{
		"exception.stacktrace": "m\n" + strings.Repeat("\tat a (src/old.js:9:1)\n", sourcemap.MaxFrames) + "\tat a (/min.js:1:30)",
	})
}
