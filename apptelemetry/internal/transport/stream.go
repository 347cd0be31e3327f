package transport

import (
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"
)

var errEndedEarly = errors.New("the collector ended the request early")

// stream is one chunked request.
type stream struct {
	pipe     *io.PipeWriter
	zipper   *gzip.Writer // nil on loopback
	sent     int          // bytes on the wire
	lines    int
	version  uint64 // of the registration that it began with
	deadline time.Time
	answered chan struct{}
	err      error // valid once answered is closed
}

func (s *Sender) open(base *url.URL) *stream {
	reader, writer := io.Pipe()
	st := &stream{pipe: writer, deadline: time.Now().Add(s.limits.RequestTime), answered: make(chan struct{})}
	header := http.Header{"Content-Type": {"application/x-ndjson"}}
	if !isLoopback(base.Hostname()) {
		header.Set("Content-Encoding", "gzip")
		if s.zipper == nil {
			s.zipper, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		}
		st.zipper = s.zipper
		st.zipper.Reset(wire{st})
	}
	ctx, cancel := context.WithTimeout(s.ctx, s.limits.RequestTime+s.client.Timeout)
	// Frees both ends of the pipe, however the request ends.
	context.AfterFunc(ctx, func() { reader.CloseWithError(errEndedEarly) })
	go func() {
		defer close(st.answered)
		defer cancel()
		st.err = s.post(ctx, base.JoinPath("apptelemetry/v1/events"), header, reader)
	}()
	return st
}

func (s *Sender) post(ctx context.Context, target *url.URL, header http.Header, body io.Reader) error {
	response, err := s.client.do(ctx, http.MethodPost, target, header, body)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode/100 != 2 {
		return refusal(target, response)
	}
	_, err = io.Copy(io.Discard, io.LimitReader(response.Body, maxAnswerBytes))
	return err
}

func (st *stream) write(text []byte) (err error) {
	if st.zipper != nil {
		_, err = st.zipper.Write(text)
	} else {
		_, err = wire{st}.Write(text)
	}
	return err
}

func (st *stream) isAnswered() bool {
	select {
	case <-st.answered:
		return true
	default:
		return false
	}
}

// finish ends the body and waits for the answer. An answer before the end is a failure.
func (st *stream) finish(writeErr error) error {
	if st.isAnswered() {
		writeErr = errEndedEarly
	}
	if st.zipper != nil && writeErr == nil {
		writeErr = st.zipper.Close()
	}
	st.pipe.CloseWithError(writeErr)
	<-st.answered
	if st.err != nil {
		return st.err
	}
	return writeErr
}

// wire counts what leaves, after compression.
type wire struct{ stream *stream }

func (w wire) Write(text []byte) (int, error) {
	n, err := w.stream.pipe.Write(text)
	w.stream.sent += n
	return n, err
}
