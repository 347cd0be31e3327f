package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spanfold/spanfold/internal/ingest/replay"
)

// records counts what events become.
type records struct{ spans, logs, points int }

func (r records) plus(o records) records {
	return records{r.spans + o.spans, r.logs + o.logs, r.points + o.points}
}

func (r records) String() string {
	return fmt.Sprintf("%d spans, %d log records and %d data points", r.spans, r.logs, r.points)
}

// source is a recording and what it holds, counted without Spanfold's decoder.
type source struct {
	replay.Recording
	events []event
}

type event struct {
	records
	transaction bool
}

func readSources(folder string) ([]source, error) {
	recordings, err := replay.Read(folder, replay.Backend)
	if err != nil {
		return nil, err
	}
	var sources []source
	for _, recording := range recordings {
		s := source{Recording: recording}
		_, events := splitMetadata(recording.Anew(0, 0))
		for line := range bytes.Lines(events) {
			e, err := readEvent(line)
			if err != nil {
				return nil, fmt.Errorf("%s, line %d: %w", s.Name, len(s.events)+2, err)
			}
			s.events = append(s.events, e)
		}
		if len(s.events) > 0 {
			sources = append(sources, s)
		}
	}
	if len(sources) == 0 {
		return nil, fmt.Errorf("the recordings in %s have no events", folder)
	}
	return sources, nil
}

// readEvent parses only metricsets whole: the Python agent's errors can hold NaN, which is not JSON.
func readEvent(line []byte) (e event, err error) {
	_, rest, _ := bytes.Cut(line, []byte(`"`))
	switch kind, _, _ := bytes.Cut(rest, []byte(`"`)); string(kind) {
	case "transaction", "span":
		e.spans, e.transaction = 1, string(kind) == "transaction"
	case "error", "log":
		e.logs = 1
	case "metricset":
		var parsed struct {
			Metricset struct{ Samples map[string]struct{} }
		}
		err = json.Unmarshal(line, &parsed)
		e.points = len(parsed.Metricset.Samples)
	default:
		err = fmt.Errorf("%q is no kind of event", kind)
	}
	return e, err
}

func splitMetadata(stream []byte) (metadata, events []byte) {
	end := bytes.IndexByte(stream, '\n') + 1
	return stream[:end], stream[end:]
}

// load is a number of whole passes through the recordings.
type load struct {
	bodies  []func() []byte
	gzip    bool
	events  int
	records records
}

// newLoad has at least so many events, under ids that no other load of this run has. Only gzip is
// made ahead: a plain body costs little more than a copy.
func (b *bench) newLoad(events int, compressed bool) load {
	l := load{gzip: compressed}
	for l.events < events {
		pass := b.nextPass()
		shift := time.Duration(b.passes) * time.Second
		for _, s := range b.sources {
			body := func() []byte { return s.Anew(pass, shift) }
			if compressed {
				packed := b.compress(body())
				body = func() []byte { return packed }
			}
			l.bodies, l.events = append(l.bodies, body), l.events+len(s.events)
			for _, e := range s.events {
				l.records = l.records.plus(e.records)
			}
		}
	}
	return l
}

func (b *bench) nextPass() uint64 {
	b.passes++
	return b.seed<<32 + b.passes
}

func (b *bench) compress(body []byte) []byte {
	var packed bytes.Buffer
	if b.packer == nil {
		b.packer = newPacker(nil)
	}
	b.packer.Reset(&packed)
	_, _ = b.packer.Write(body) // a buffer takes everything
	_ = b.packer.Close()
	return packed.Bytes()
}

// newPacker compresses at the level of Elastic's Go and Node.js agents.
func newPacker(w io.Writer) *gzip.Writer {
	packer, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
	return packer
}

// send posts the load over so many connections. It fails unless all is accepted, but a peer may refuse lines.
func (l load) send(ctx context.Context, p *process, connections int) error {
	bodies := make(chan func() []byte, len(l.bodies))
	for _, body := range l.bodies {
		bodies <- body
	}
	close(bodies)
	senders, ctx := errgroup.WithContext(ctx)
	for range connections {
		senders.Go(func() error {
			client := newClient()
			defer client.CloseIdleConnections()
			for body := range bodies {
				if err := p.postAll(ctx, client, bytes.NewReader(body()), l.gzip); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return senders.Wait()
}

func newClient() *http.Client {
	return &http.Client{Transport: &http.Transport{}, Timeout: 2 * time.Minute}
}

func (p *process) postAll(ctx context.Context, client *http.Client, body io.Reader, compressed bool) error {
	status, answer, err := post(ctx, client, p.intake, body, compressed)
	if err == nil && status != http.StatusAccepted && (!p.peer || status != http.StatusBadRequest) {
		err = fmt.Errorf("the intake answered %d: %s", status, answer)
	}
	return err
}

func post(ctx context.Context, client *http.Client, address string, body io.Reader, compressed bool) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+address+"/intake/v2/events", body)
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/x-ndjson")
	if compressed {
		request.Header.Set("Content-Encoding", "gzip")
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}

// openStream is a request that is still being written, as an agent's mostly is.
type openStream struct {
	pipe   *io.PipeWriter
	packer *gzip.Writer // nil for a plain stream
}

func (s openStream) write(lines []byte) error {
	if s.packer == nil {
		_, err := s.pipe.Write(lines)
		return err
	}
	if _, err := s.packer.Write(lines); err != nil {
		return err
	}
	return s.packer.Flush()
}

func (s openStream) close() {
	var err error
	if s.packer != nil {
		err = s.packer.Close()
	}
	s.pipe.CloseWithError(err)
}
