package ndjson

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

type compression string

const (
	uncompressed compression = ""
	gzipFormat   compression = "gzip"
	zlibFormat   compression = "zlib"
)

func compressionOf(head []byte) compression {
	switch {
	case len(head) < 2:
		return uncompressed
	case head[0] == 0x1f && head[1] == 0x8b:
		return gzipFormat
	case head[0]&0x8f == 0x08 && (int(head[0])<<8|int(head[1]))%31 == 0: // RFC 1950, section 2.2
		return zlibFormat
	}
	return uncompressed
}

var inflaterPool = sync.Pool{New: func() any { return new(inflater) }}

// inflater decompresses one member after another. The gzip package can do that
// itself, but holds back the end of a member until the next one begins.
type inflater struct {
	source *bufio.Reader
	format compression
	member io.Reader // nil between members
	err    error

	// Kept across uses for their windows and tables.
	gzip gzip.Reader
	zlib io.ReadCloser
}

func newInflater(source *bufio.Reader, format compression) *inflater {
	f := inflaterPool.Get().(*inflater)
	f.source, f.format, f.member, f.err = source, format, nil, nil
	return f
}

func (f *inflater) release() {
	f.source = nil
	inflaterPool.Put(f)
}

func (f *inflater) Read(p []byte) (n int, err error) {
	for n == 0 && f.err == nil && len(p) > 0 {
		if f.member == nil {
			f.fail(f.openMember())
			continue
		}
		n, err = f.member.Read(p)
		if errors.Is(err, io.EOF) {
			f.member = nil
		} else {
			f.fail(err)
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, f.err
}

func (f *inflater) fail(err error) {
	f.err = err
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = fmt.Errorf("the %s data is broken or cut short: %w", f.format, err)
	}
}

// openMember starts on the next member, or returns io.EOF if there is none.
func (f *inflater) openMember() (err error) {
	if err := f.skipPadding(); err != nil {
		return err
	}
	switch {
	case f.format == gzipFormat:
		err = f.gzip.Reset(f.source)
		f.gzip.Multistream(false)
		f.member = &f.gzip
	case f.zlib == nil:
		f.zlib, err = zlib.NewReader(f.source)
		f.member = f.zlib
	default:
		err = f.zlib.(zlib.Resetter).Reset(f.source, nil)
		f.member = f.zlib
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF // within a header
	}
	return err
}

// skipPadding passes over the zeros or the newline that tools put after a member.
func (f *inflater) skipPadding() error {
	for {
		b, err := f.source.ReadByte()
		if err != nil {
			return err
		}
		if strings.IndexByte("\x00\r\n", b) < 0 {
			return f.source.UnreadByte()
		}
	}
}
