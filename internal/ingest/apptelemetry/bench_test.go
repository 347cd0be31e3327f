package apptelemetry

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/replay"
)

// sdkStream has the fields that the Go SDK sends: 40 requests, each with four
// queries, two other events and a call.
func sdkStream(b *testing.B) []byte {
	lines := libraryLines(b)[:3]
	for i := range 40 {
		events := `{"module":"Web","id":10,"at":10431,"level":0,"in":0,"params":["https://library.example/books?page=2"]}`
		for block := 1; block <= 4; block++ {
			events += fmt.Sprintf(`,{"module":"Store","id":20,"at":%[1]d104312,"level":50,"flags":1,"block":%[1]d,"in":0,"params":["SELECT id, title FROM books WHERE shelf = ?",2]}`+
				`,{"module":"Store","id":21,"at":%[1]d704312,"level":50,"in":%[1]d,"params":[40]}`+
				`,{"module":"Store","id":20,"at":%[1]d904312,"level":50,"flags":2,"block":%[1]d}`, block)
		}
		lines = append(lines, fmt.Sprintf(`{"context":{"trace_id":"a1%030x","id":"b1%014[1]x","name":"GET /books","filter":"reader-7","start":1790000000000000,"duration":9104312,`+
			`"attributes":{"http.request.method":"GET","url.path":"/books","http.response.status_code":200},"events":[%s,{"module":"Web","id":11,"at":9004312,"level":0,"in":0,"params":[200]}],`+
			`"calls":[{"id":"c1%014[1]x","at":5104312,"duration":3104312,"in":0,"name":"GET","attributes":{"http.request.method":"GET","url.full":"http://stock.example/items/7","http.response.status_code":200},`+
			`"sync":{"at":8208624,"remote_start":1790000000005200,"remote_end":1790000000008100}}]}}`, i, events))
	}
	return []byte(strings.Join(lines, "\n"))
}

// BenchmarkBesideElastic alternates the two decoders, so that their ratio
// holds on a busy machine. Elastic's streams are the recordings in testdata,
// or in the folder SPANFOLD_BENCH_STREAMS.
func BenchmarkBesideElastic(b *testing.B) {
	recordings, err := replay.Read(replay.Folder("../../../testdata/agents"), replay.Backend)
	require.NoError(b, err)
	type side struct {
		decoder func() ingest.Decoder
		streams [][][]byte
		size    int
		spent   time.Duration
	}
	ours := &side{decoder: func() ingest.Decoder { return NewDecoder(Options{}) }}
	elastic := &side{decoder: func() ingest.Decoder { return elastic.NewDecoder(elastic.Options{}) }}
	add := func(s *side, lines [][]byte) {
		s.streams, s.size = append(s.streams, lines), s.size+len(bytes.Join(lines, []byte("\n")))
	}
	for _, recording := range recordings {
		add(elastic, recording.Lines())
	}
	for ours.size < elastic.size { // so that caches and the collector treat both alike
		add(ours, bytes.Split(sdkStream(b), []byte("\n")))
	}
	for b.Loop() {
		for _, s := range []*side{ours, elastic} {
			start := time.Now()
			for _, lines := range s.streams {
				d := s.decoder()
				err := d.Metadata(lines[0])
				for i := 1; i < len(lines) && err == nil; i++ {
					err = d.Event(lines[i])
				}
				require.NoError(b, err)
				d.Take()
			}
			s.spent += time.Since(start)
		}
	}
	perByte := func(s *side) float64 { return float64(s.spent) / float64(b.N*s.size) }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(perByte(ours), "ns/B")
	b.ReportMetric(perByte(elastic), "elastic-ns/B")
	b.ReportMetric(perByte(ours)/perByte(elastic), "×elastic")
}
