package otlpguard

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
)

// Compressions lists what [Reservation.Decompress] takes, as HTTP and gRPC name it.
const Compressions = "gzip,deflate,zstd"

const (
	firstBufferSize = 16 << 10
	// maxZstdWindow is the limit that RFC 9659 sets for HTTP.
	maxZstdWindow = 8 << 20
)

// Read reads a body to its end. It reserves memory as the bytes arrive, whatever length the sender has
// announced, so that a slow sender holds little more than it has sent.
func (r *Reservation) Read(source io.Reader) ([]byte, error) {
	limit := r.guard.limits.MaxRequestBytes
	var body []byte
	for {
		if len(body) == cap(body) {
			size := min(max(2*len(body), firstBufferSize), limit+1)
			if err := r.grow(size - cap(body)); err != nil {
				return nil, err
			}
			body = append(make([]byte, 0, size), body...)
		}
		n, err := source.Read(body[len(body):cap(body)])
		body = body[:len(body)+n]
		switch {
		case len(body) > limit:
			return nil, fmt.Errorf("%w: it has more than %d bytes (max_request_bytes); send smaller batches", ErrTooLarge, limit)
		case errors.Is(err, io.EOF):
			return body, nil
		case err != nil:
			return nil, err
		}
	}
}

// Decompress returns the content of a body, under the same limits as Read.
func (r *Reservation) Decompress(compression string, body []byte) ([]byte, error) {
	var (
		source io.Reader
		err    error
	)
	switch strings.ToLower(compression) {
	case "", "identity":
		return body, nil
	case "gzip":
		source, err = gzip.NewReader(bytes.NewReader(body))
	case "deflate":
		source, err = zlib.NewReader(bytes.NewReader(body))
	case "zstd":
		err = r.grow(maxZstdWindow)
		if err != nil {
			return nil, err
		}
		defer r.shrink(maxZstdWindow)
		// With a concurrency of 1 the decoder starts no goroutine, and need not be closed.
		source, err = zstd.NewReader(bytes.NewReader(body), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	default:
		return nil, fmt.Errorf("%w: %.40q is none of %s", ErrCompression, compression, Compressions)
	}
	if err == nil {
		body, err = r.Read(source)
	}
	if err != nil && !errors.Is(err, ErrTooLarge) && !errors.Is(err, ErrOverloaded) {
		return nil, fmt.Errorf("%w: decompressing %s: %w", ErrMalformed, compression, err)
	}
	return body, err
}
