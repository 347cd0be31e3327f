package ndjson

import (
	"bufio"
	"io"
	"sync"
	"sync/atomic"
)

// A body of known length has usually arrived whole, so large reads save most system calls.
// Few requests get such a buffer at a time, since a client may also stall.
const readAheadSize, maxReadingAhead = 256 << 10, 16

var (
	readAheadPool = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, readAheadSize) }}
	readingAhead  atomic.Int32
)

// ReadAhead puts a large buffer before a body of the given length, if one is free. Call release after reading.
func ReadAhead(source io.Reader, length int64) (_ io.Reader, release func()) {
	if length <= wireSize {
		return source, func() {}
	}
	readers := readingAhead.Add(1)
	if readers > maxReadingAhead {
		readingAhead.Add(-1)
		return source, func() {}
	}
	buffered := readAheadPool.Get().(*bufio.Reader)
	buffered.Reset(source)
	return buffered, func() {
		buffered.Reset(nil)
		readAheadPool.Put(buffered)
		readingAhead.Add(-1)
	}
}
