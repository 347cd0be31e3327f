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
	// bufferSize holds most events whole.
	bufferSize = 16 << 10
	// wireSize is what a stream keeps for its next bytes, however quiet it is.
	wireSize = 4 << 10
)

// blank is JSON's white space, and the end-of-file mark of DOS tools.
const blank = " \t\r\n\x1a"

// ErrLineTooLong marks a line over the limit. Reading can go on after it.
var ErrLineTooLong = errors.New("the line is too long")

var (
	utf8BOM = []byte("\xef\xbb\xbf")

	bufferPool   = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}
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
	claim    *lineClaim    // the room for longLine
	waste    *wasteLimit
	number   int
	err      error
}

// NewReader returns a Reader of lines of up to maxLine bytes. Close it after use.
func NewReader(source io.Reader, maxLine int) *Reader {
	return &Reader{source: source, maxLine: maxLine}
}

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
		// Any line may have a mark, since files get concatenated.
		trimmed := bytes.Trim(bytes.TrimPrefix(line, utf8BOM), blank)
		if size > len(line) || len(trimmed) > r.maxLine {
			if err == nil {
				size-- // the newline
			}
			r.skip(len(line))
			return trimmed, fmt.Errorf("%w: %d bytes, and the limit is %d", ErrLineTooLong, size, r.maxLine)
		}
		if len(trimmed) > 0 {
			if padding := size - len(trimmed); padding > wastePerLine {
				r.skip(padding)
			}
			return trimmed, nil
		}
		r.skip(size)
	}
	return nil, r.err
}

// skip notes bytes of a line that gave no event. Past the limit on those, the stream ends.
func (r *Reader) skip(size int) {
	if err := r.waste.add(size + wastePerLine); err != nil && r.err == nil {
		r.err = err
	}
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
	if err = r.awaitText(); err != nil {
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
		if excess := r.waste.add(len(part) - len(keep)); excess != nil {
			return nil, size, fmt.Errorf("the line has passed %d bytes, and the limit is %d (max_event_size): %w", size, r.maxLine, excess)
		}
		if len(keep) > 0 && (err == nil || errors.Is(err, bufio.ErrBufferFull) || errors.Is(err, io.EOF)) {
			if refusal := r.claim.grow(len(keep)); refusal != nil {
				return nil, size, refusal
			}
			r.longLine.Write(keep)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			r.claim.complete()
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
		r.claim.release()
	}
}

// awaitText waits for the next line to begin, without a buffer for it.
func (r *Reader) awaitText() error {
	if r.text != nil && r.text.Buffered() > 0 {
		return nil
	}
	if r.decoded.Size() >= bufferSize { // the caller's buffer spares a copy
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
