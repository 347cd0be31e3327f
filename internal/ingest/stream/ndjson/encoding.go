package ndjson

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// signatureSize is how many first bytes tell an encoding.
const signatureSize = 4

// unsupportedEncodings are named in an error, which says more than "not JSON".
var unsupportedEncodings = []struct{ signature, name string }{
	{"\x28\xb5\x2f\xfd", "zstd"},
	{"PK\x03\x04", "zip"},
	{"BZh", "bzip2"},
	{"\xfd7zX", "xz"},
	{"\xff\xfe\x00\x00", "UTF-32"},
	{"\x00\x00\xfe\xff", "UTF-32"},
}

// open returns the source as UTF-8 text, behind a small buffer. Only the bytes decide: agents are
// known to send a Content-Encoding that is wrong, or none.
func (r *Reader) open() (*bufio.Reader, error) {
	text, buffered := r.source.(*bufio.Reader)
	if !buffered {
		r.wire = wirePool.Get().(*bufio.Reader)
		r.wire.Reset(r.source)
		text = r.wire
	}
	head, err := signature(text)
	if err != nil {
		return nil, err
	}
	if format := compressionOf(head); format != uncompressed {
		r.inflater = newInflater(text, format)
		text = bufio.NewReaderSize(r.inflater, signatureSize)
		head, err = signature(text)
		if err != nil {
			return nil, err
		}
	}
	for _, encoding := range unsupportedEncodings {
		if bytes.HasPrefix(head, []byte(encoding.signature)) {
			return nil, fmt.Errorf("%s is not supported: send UTF-8 or UTF-16 text, plain or as gzip or zlib", encoding.name)
		}
	}
	if order, ok := utf16Order(head); ok {
		text = bufio.NewReaderSize(transform.NewReader(text, unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()), signatureSize)
	}
	return text, nil
}

// signature returns the first bytes, or all of a shorter stream.
func signature(source *bufio.Reader) ([]byte, error) {
	head, err := source.Peek(signatureSize)
	if errors.Is(err, io.EOF) {
		return head, nil
	}
	return head, err
}

// utf16Order knows UTF-16 by its byte-order mark, or by the zero half of the
// ASCII character that JSON starts with.
func utf16Order(head []byte) (order unicode.Endianness, ok bool) {
	if len(head) < 2 {
		return order, false
	}
	switch first, second := head[0], head[1]; {
	case first == 0xff && second == 0xfe, first != 0 && second == 0:
		return unicode.LittleEndian, true
	case first == 0xfe && second == 0xff, first == 0 && second != 0:
		return unicode.BigEndian, true
	}
	return order, false
}
