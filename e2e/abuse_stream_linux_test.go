package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStreamBombsThatGiveNoEventsAreRefused(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		for _, route := range []struct{ address, path, metadata string }{
			{s.intake, backendPath, metadataLine}, {s.intake, rumPath, browserMetadata}, {s.appTelemetry, appEventsPath, applicationMetadata},
		} {
			for _, filler := range []string{"\n", "x", strings.Repeat("x", 4000) + "\n"} {
				answer := openRaw(t, route.address, route.path).finish(gzipBomb(t, route.metadata+"\n", filler, 4096)).answer()
				assert.Regexp(t, `^413 .*decompresses to over 100 times its size`, answer, "%s, %.3q", route.path, filler)
			}
		}
		assert.Regexp(t, `^413 .*line 1: the line has passed \d+ bytes`, openRaw(t, s.intake, backendPath).finish(gzipBomb(t, "", "x", 4096)).answer())
	})
	assert.Less(t, s.peakResidentMiB(), unheldMiB)
}

func TestStreamBombOfValidEventsIsTakenFromAgentsButNotFromBrowsers(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		large := withMember(transactionLine, `"context":{"custom":{"a":"`+strings.Repeat("x", 1_000_000)+`"}}`) + "\n"
		assert.Equal(t, `202 {"accepted":100}`, openRaw(t, s.intake, backendPath+"?verbose").finish(gzipBomb(t, metadataLine+"\n", large, 100)).answer())
		assert.Equal(t, "202", openRaw(t, s.intake, backendPath).finish(gzipBomb(t, metadataLine+"\n", transactionLine+"\n", 2)).answer())
		assert.Regexp(t, `^429 .*rum.rate_limit.*"accepted":\d\d?}`, openRaw(t, s.intake, rumPath).finish(gzipBomb(t, browserMetadata+"\n", large, 800)).answer())
	})
}

func TestStreamBombsOnTheOTLPPortAreRefused(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		bomb := gzipBomb(t, "", " ", 1024)
		for _, contentType := range []string{"application/json", "application/x-protobuf"} {
			request := openRaw(t, s.otlpHTTP, "/v1/traces", "Content-Encoding: gzip", "Content-Type: "+contentType)
			assert.Regexp(t, `(?s)^4\d\d .*too large`, request.finish(bomb).answer())
		}
	})
	assert.Less(t, s.peakResidentMiB(), unheldMiB)
}

func TestStreamWithAnEndlessLineOrDeepNestingLosesOnlyThatLine(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		endless, filler := openRaw(t, s.intake, backendPath).chunk(metadataLine+"\n"), strings.Repeat("x", 1<<20)
		for range unheldMiB {
			endless.chunk(filler)
		}
		assert.Regexp(t, `^400 .*line 2: the line is too long.*"accepted":1}`, endless.finish("\n"+errorLine).answer())

		deep := strings.Repeat("[", 500_000) + strings.Repeat("]", 500_000)
		assert.Regexp(t, `^400 .*line 2: .*256 levels.*"accepted":1}`, openRaw(t, s.intake, backendPath).
			finish(metadataLine+"\n"+withMember(transactionLine, `"a":`+deep)+"\n"+errorLine).answer())
		assert.Regexp(t, `^400 .*line 2: .*32 levels`, openRaw(t, s.appTelemetry, appEventsPath).
			finish(applicationMetadata+"\n"+`{"log":{"a":`+deep+`}}`).answer())
	})
	assert.Less(t, s.peakResidentMiB(), unheldMiB)
}

func TestStreamEventsWith100000LabelsAreStoredWhole(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		line := withMember(transactionLine, `"context":{"tags":{`+manyLabels(100_000)+`}}`)
		var requests []rawRequest
		for i := range 10 {
			own := strings.Replace(line, traceID, fmt.Sprintf(`"trace_id":"f%031x"`, i), 1)
			requests = append(requests, openRaw(t, s.intake, backendPath).finish(metadataLine+"\n"+own+"\n"))
		}
		for _, request := range requests {
			assert.Equal(t, "202", request.answer())
		}
		assert.Equal(t, []string{"100000"}, s.query(t,
			`SELECT count(*) FROM spans, json_each(attributes) WHERE trace_id = ? AND key LIKE 'labels.%'`, fmt.Sprintf("f%031x", 0)))
	})
}

func TestStreamSendersThatTrickleAreCutOffOrCostLittle(t *testing.T) {
	s := newCappedSpanfold(t)
	for _, server := range []string{"elastic_intake", "app_telemetry", "otlp.protocols.http"} {
		s.set("receivers."+server+".read_header_timeout", "2s")
		s.set("receivers."+server+".read_timeout", "2s")
	}
	const oneByteChunk = "1\r\n \r\n"
	s.withstand(func() {
		var streams, doomed []rawRequest
		for range 20 {
			streams = append(streams, openRaw(t, s.intake, backendPath).chunk(metadataLine+"\n"))
		}
		for _, address := range []string{s.intake, s.appTelemetry, s.otlpHTTP} {
			head := dialRaw(t, address)
			_, err := io.WriteString(head, "POST / HTTP/1.1\r\nSlow: ")
			require.NoError(t, err)
			doomed = append(doomed, head.trickle("x"))
		}
		doomed = append(doomed, openRaw(t, s.intake, "/config/v1/agents").trickle(oneByteChunk),
			openRaw(t, s.otlpHTTP, "/v1/traces", "Content-Type: application/json").trickle(oneByteChunk))
		for _, request := range doomed {
			request.awaitClose()
		}
		for _, stream := range streams {
			for _, character := range errorLine {
				stream.chunk(string(character))
			}
			assert.Equal(t, "202", stream.chunk("").answer(), "a stream outlasts read_timeout")
		}
		assert.Regexp(t, `^431 `, openRaw(t, s.intake, backendPath, "Large: "+strings.Repeat("x", 80<<10)).answer())
	})
}

func TestStreamsWithHugeMetadataShareABoundedRoom(t *testing.T) {
	s := newCappedSpanfold(t)
	s.withstand(func() {
		labels := `"labels":{` + manyLabels(100_000) + `}`
		huge := gzipMember(t, withMember(metadataLine, labels)+"\n")
		assert.Regexp(t, `^413 .*limit for anonymous clients`, openRaw(t, s.intake, rumPath).finish(withMember(browserMetadata, labels)).answer())

		var streams []rawRequest
		for range 100 {
			streams = append(streams, openRaw(t, s.intake, backendPath).chunk(huge))
		}
		s.awaitOutput("max_metadata_bytes")
		for _, stream := range streams {
			assert.Regexp(t, `^202$|^503 .*line 1: .*max_metadata_bytes`, stream.chunk("").answer())
		}
		assert.Equal(t, "202", openRaw(t, s.intake, backendPath).finish(huge).answer(), "the room has come back")
	})
}

func TestStreamRegistrationsCountAsMetadata(t *testing.T) {
	s := newCappedSpanfold(t)
	s.set("receivers.app_telemetry.max_metadata_bytes", "65536")
	s.withstand(func() {
		applications, modules := applicationMetadata+"\n", ""
		for i := range 200 {
			applications += withMember(applicationMetadata, `"hostname":"`+strings.Repeat("x", 900)+`"`) + "\n"
			modules += fmt.Sprintf(`{"module":{"name":"m%d","events":[{"id":1,"name":%q}]}}`+"\n", i, strings.Repeat("x", 900))
		}
		assert.Equal(t, "202", openRaw(t, s.appTelemetry, appEventsPath).finish(applications).answer())
		assert.Regexp(t, `^413 .*max_metadata_bytes`, openRaw(t, s.appTelemetry, appEventsPath).finish(applications+modules).answer())
	})
}

func TestStreamsAreRefusedWhileTheExporterStalls(t *testing.T) {
	stalled := make(chan struct{})
	backend := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // an exporter that has gone needs no answer
		<-stalled
	}))
	resume := sync.OnceFunc(func() { close(stalled) })
	defer backend.Close()
	defer resume()

	s := newCappedSpanfold(t)
	s.set("exporters.otlp_http", "{endpoint: '"+backend.URL+"', timeout: 5m, compression: none, sending_queue: {enabled: false}}")
	s.set("service.pipelines.traces.exporters", "[otlp_http]")
	s.set("receivers.elastic_intake.in_flight_timeout", "1s")
	s.start()
	line := withMember(transactionLine, `"context":{"custom":{"a":"`+strings.Repeat("x", 8000)+`"}}`) + "\n"
	load := gzipBomb(t, metadataLine+"\n", line, 4)
	var streams []rawRequest
	for range 200 {
		streams = append(streams, openRaw(t, s.intake, backendPath).finish(load))
	}
	s.awaitOutput("the server is overloaded")
	status, _ := answerTo(t, http.MethodGet, "http://"+s.intake, "", http.Header{})
	assert.Equal(t, http.StatusOK, status)
	resume()
	for _, stream := range streams {
		assert.Regexp(t, `^202$|^503 .*max_in_flight_bytes`, stream.answer())
	}
	s.postEvents(wholeRequest(1))
	t.Logf("peak resident size: %d MiB", s.peakResidentMiB())
}
