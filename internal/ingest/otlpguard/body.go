package otlpguard

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// Compressions lists what [Reservation.Decompress] takes, as HTTP and gRPC name it.
const Compressions = "gzip,deflate,zstd,snappy,lz4"

const (
	firstBufferSize = 16 << 10
	// maxZstdWindow is the limit that RFC 9659 sets for HTTP.
	maxZstdWindow = 8 << 20
	// lz4Workspace is two of the format's largest blocks.
	lz4Workspace      = 16 << 20
	snappyFrameHeader = "\xff\x06\x00\x00sNaPpY"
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
			return nil, r.tooManyBytes()
		case errors.Is(err, io.EOF):
			return body, nil
		case err != nil:
			return nil, err
		}
	}
}

// Hold reserves the memory of a body that another server has read.
func (r *Reservation) Hold(body []byte) error { return r.grow(cap(body)) }

// Decompress returns the content of a body, under the same limits as Read.
func (r *Reservation) Decompress(compression string, body []byte) ([]byte, error) {
	content, err := r.decompress(strings.ToLower(compression), body)
	if err == nil || errors.Is(err, ErrTooLarge) || errors.Is(err, ErrOverloaded) || errors.Is(err, ErrCompression) {
		return content, err
	}
	return nil, fmt.Errorf("%w: decompressing %s: %w", ErrMalformed, compression, err)
}

func (r *Reservation) decompress(compression string, body []byte) ([]byte, error) {
	var (
		source    io.Reader
		workspace int // what the decompressor allocates, where that is much
		err       error
	)
	packed := bytes.NewReader(body)
	switch compression {
	case "", "identity":
		return body, nil
	case "gzip":
		source, err = gzip.NewReader(packed)
	case "deflate", "zlib":
		source, err = zlib.NewReader(packed)
	case "zstd":
		// With a concurrency of 1 the decoder starts no goroutine, and need not be closed.
		source, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		workspace = maxZstdWindow
	case "lz4":
		source, workspace = lz4.NewReader(packed), lz4Workspace
	case "snappy", "x-snappy-framed":
		if !bytes.HasPrefix(body, []byte(snappyFrameHeader)) {
			return r.decodeSnappyBlock(body)
		}
		source = snappy.NewReader(packed)
	default:
		return nil, fmt.Errorf("%w: %.40q is none of %s", ErrCompression, compression, Compressions)
	}
	if err != nil {
		return nil, err
	}
	err = r.grow(workspace)
	if err != nil {
		return nil, err
	}
	defer r.shrink(workspace)
	return r.Read(source)
}

// decodeSnappyBlock takes snappy without frames, which states its content's length first.
func (r *Reservation) decodeSnappyBlock(body []byte) ([]byte, error) {
	size, err := snappy.DecodedLen(body)
	if err != nil {
		return nil, err
	}
	if size > r.guard.limits.MaxRequestBytes {
		return nil, r.tooManyBytes()
	}
	err = r.grow(size)
	if err != nil {
		return nil, err
	}
	return snappy.Decode(nil, body)
}

func (r *Reservation) tooManyBytes() error {
	limit := r.guard.limits.MaxRequestBytes
	return fmt.Errorf("%w: it has more than %d bytes (%s); send smaller batches", ErrTooLarge, limit, r.guard.SizeKey)
}
