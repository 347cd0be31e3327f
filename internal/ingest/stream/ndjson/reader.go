// Package ndjson splits newline-delimited JSON into lines, whatever its compression and text encoding.
package ndjson

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
)

const (
	// DefaultMaxLine is the longest line unless max_event_size says otherwise.
	DefaultMaxLine = 1 << 20
	// BufferSize holds most events whole.
	BufferSize = 16 << 10
	// wireSize is the small buffer that a stream always holds, even while it is idle.
	wireSize = 4 << 10
)

// blank is JSON's white space, and the end-of-file mark of DOS tools.
const blank = " \t\r\n\x1a"

// ErrLineTooLong marks a line over the limit. Reading can go on after it.
var ErrLineTooLong = errors.New("the line is too long")

var (
	utf8BOM = []byte("\xef\xbb\xbf")

	bufferPool   = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, BufferSize) }}
	wirePool     = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, wireSize) }}
	longLinePool = sync.Pool{New: func() any { return new(bytes.Buffer) }}
)

// Reader splits a stream into lines. The stream may be plain, gzip or zlib, in
// UTF-8 or UTF-16, which its first bytes tell.
type Reader struct {
	source  io.Reader
	maxLine int

	wire     *bufio.Reader
	inflater *inflater
	decoded  *bufio.Reader // nil before the first line
	text     *bufio.Reader // reads decoded; held only while there is text to split
	longLine *bytes.Buffer // held only for a line that overflows text
	claim    LongLineClaim // the memory of longLine
	discards discardLimit
	number   int
	err      error
}

// NewReader returns a Reader of lines of up to maxLine bytes. Close it after use.
func NewReader(source io.Reader, maxLine int) *Reader {
	return &Reader{source: source, maxLine: maxLine, claim: unlimited{}}
}

// LongLineClaim accounts for the memory of a line that is longer than [BufferSize].
type LongLineClaim interface {
	// Grow may wait for n more bytes. Its error ends the stream.
	Grow(n int) error
	// Complete says that the whole line has arrived.
	Complete()
	// Release says that the line is no longer held.
	Release()
}

// LimitLongLines makes the reader ask the claim for the memory of each long line.
func (r *Reader) LimitLongLines(claim LongLineClaim) { r.claim = claim }

type unlimited struct{}

func (unlimited) Grow(int) error { return nil }
func (unlimited) Complete()      {}
func (unlimited) Release()       {}

// Next returns the next line that is not blank, without the space around it.
// The line is valid until the next call. Next never waits for more than that line.
//
// A line over the limit is skipped: Next returns its beginning with
// [ErrLineTooLong]. Any other error is final, and is [io.EOF] at a clean end.
// The part of a line before a failure is not returned.
func (r *Reader) Next() ([]byte, error) {
	if r.decoded == nil && r.err == nil {
		r.decoded, r.err = r.open()
	}
	for r.err == nil {
		r.number++
		line, size, err := r.readLine()
		r.err = err
		if err != nil && !errors.Is(err, io.EOF) {
			r.releaseLongLine()
			break
		}
		// Any line may have a byte-order mark, since files get concatenated.
		trimmed := trimBlank(bytes.TrimPrefix(line, utf8BOM))
		if size > len(line) || len(trimmed) > r.maxLine {
			if err == nil {
				size-- // the newline
			}
			r.Discard(len(line))
			return trimmed, fmt.Errorf("%w: %d bytes, and the limit is %d", ErrLineTooLong, size, r.maxLine)
		}
		if len(trimmed) > 0 {
			if padding := size - len(trimmed); padding > discardCostPerLine {
				r.Discard(padding)
			}
			return trimmed, nil
		}
		r.Discard(size)
	}
	return nil, r.err
}

// trimBlank is bytes.Trim, which would build a set of the blank characters for each line.
func trimBlank(line []byte) []byte {
	line = bytes.TrimSuffix(line, []byte("\n"))
	if len(line) > 0 && line[0] > ' ' && line[len(line)-1] > ' ' {
		return line
	}
	return bytes.Trim(line, blank)
}

// Line returns the number of the line that Next last read or failed in.
// It counts from 1, blank lines too.
func (r *Reader) Line() int {
	return max(r.number, 1)
}

// Close gives the buffers back. It does not close the source.
func (r *Reader) Close() {
	r.releaseLongLine()
	if r.inflater != nil {
		r.inflater.release()
	}
	r.releaseText()
	if r.wire != nil {
		r.wire.Reset(nil)
		wirePool.Put(r.wire)
	}
	*r = Reader{number: r.number, err: io.ErrClosedPipe}
}

// readLine reads through the next newline. It returns as much of the line as
// the limit needs, and the line's whole size.
func (r *Reader) readLine() (line []byte, size int, err error) {
	r.releaseLongLine()
	if err := r.awaitText(); err != nil {
		return nil, 0, err
	}
	part, err := r.text.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		return part, len(part), err
	}
	r.longLine = longLinePool.Get().(*bytes.Buffer)
	for {
		size += len(part)
		var keep []byte
		if size-len(utf8BOM)-len("\r\n") <= r.maxLine {
			keep = part
		} else if r.longLine.Len() == 0 {
			keep = part[:min(len(part), r.maxLine)]
		}
		excess := r.discards.add(len(part) - len(keep))
		if excess != nil {
			return nil, size, fmt.Errorf("the line has passed %d bytes, and the limit is %d (max_event_size): %w", size, r.maxLine, excess)
		}
		if len(keep) > 0 && (err == nil || errors.Is(err, bufio.ErrBufferFull) || errors.Is(err, io.EOF)) {
			if refusal := r.claim.Grow(len(keep)); refusal != nil {
				return nil, size, refusal
			}
			r.longLine.Write(keep)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			r.claim.Complete()
			return r.longLine.Bytes(), size, err
		}
		part, err = r.text.ReadSlice('\n')
	}
}

func (r *Reader) releaseLongLine() {
	if r.longLine != nil {
		r.longLine.Reset()
		longLinePool.Put(r.longLine)
		r.longLine = nil
		r.claim.Release()
	}
}

// awaitText waits for the next line to begin. It gives the large buffer back meanwhile, so that idle streams hold little memory.
func (r *Reader) awaitText() error {
	if r.text != nil && r.text.Buffered() > 0 {
		return nil
	}
	if r.decoded.Size() >= BufferSize { // the source has a large buffer of its own, so a second one would only add a copy
		r.text = r.decoded
		return nil
	}
	r.releaseText()
	if _, err := r.decoded.Peek(1); err != nil {
		return err
	}
	r.text = bufferPool.Get().(*bufio.Reader)
	r.text.Reset(r.decoded)
	return nil
}

func (r *Reader) releaseText() {
	if r.text != nil && r.text != r.decoded {
		r.text.Reset(nil)
		bufferPool.Put(r.text)
	}
	r.text = nil
}
