package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"
)

// load is traffic that is made ahead, so that making it takes no time from sending it.
type load struct {
	bodies  [][]byte
	gzip    bool
	events  int
	records records
}

// newLoad has at least so many events.
func (b *bench) newLoad(events int, compressed bool) (load, error) {
	l := load{gzip: compressed}
	for l.events < events {
		s, err := b.generator.next()
		if err != nil {
			return load{}, err
		}
		if compressed {
			s.body = b.compress(s.body)
		}
		l.bodies = append(l.bodies, s.body)
		l.events += len(s.events)
		l.records = l.records.plus(s.records())
	}
	return l, nil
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
	bodies := make(chan []byte, len(l.bodies))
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
				if err := p.postAll(ctx, client, bytes.NewReader(body), l.gzip); err != nil {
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
