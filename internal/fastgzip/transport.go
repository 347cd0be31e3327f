package fastgzip

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"

	"github.com/klauspost/compress/gzip"
)

// transport compresses the body of each request.
type transport struct {
	next    http.RoundTripper
	level   int
	writers sync.Pool
}

func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body == nil { // after a redirect to GET
		return t.next.RoundTrip(r)
	}
	body, err := t.compress(r.Body)
	err = errors.Join(err, r.Body.Close())
	if err != nil {
		return nil, fmt.Errorf("compressing the request: %w", err)
	}
	r = r.Clone(r.Context())
	r.Header.Set("Content-Encoding", "gzip")
	r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(body)), nil }
	r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	return t.next.RoundTrip(r)
}

func (t *transport) compress(plain io.Reader) (_ []byte, err error) {
	var compressed bytes.Buffer
	writer, ok := t.writers.Get().(*gzip.Writer)
	if ok {
		writer.Reset(&compressed)
	} else {
		writer, err = gzip.NewWriterLevel(&compressed, t.level)
		if err != nil {
			return nil, err
		}
	}
	defer t.writers.Put(writer)
	_, err = io.Copy(writer, plain)
	err = errors.Join(err, writer.Close())
	return compressed.Bytes(), err
}
