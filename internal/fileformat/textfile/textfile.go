// Package textfile reads the files that people write, as their editors save them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Word processors and web pages turn quotes into these.
const (
	CurlyDoubleQuotes = "“”„″"
	CurlySingleQuotes = "‘’‚′"
)

// Error is a mistake in a file's text. Line is 0 for the file as a whole.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Cause
	}
	return fmt.Sprintf("line %d: %s", e.Line, e.Cause)
}

// ReadBytes returns the content of a file, and refuses one that is longer than limit.
func ReadBytes(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err == nil && int64(len(content)) > limit {
		err = fmt.Errorf("the file is longer than the limit of %d bytes", limit)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	return content, nil
}

// Decode returns content as UTF-8 with no byte-order mark and with \n for every
// line end. A legacy code page cannot be told from the bytes, so it is an error.
func Decode(content []byte) ([]byte, error) {
	if wide := wideEncoding(content); wide != nil {
		var err error
		if content, err = wide.NewDecoder().Bytes(content); err != nil {
			return nil, &Error{Cause: fmt.Sprintf("the text is not %v: %v", wide, err)}
		}
	}
	content = bytes.TrimLeft(content, "\ufeff")
	content = bytes.TrimSuffix(content, []byte("\x1a")) // the end-of-file mark of DOS tools
	content = bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	content = bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
	number := 0
	for line := range bytes.Lines(content) {
		number++
		if !utf8.Valid(line) {
			return nil, &Error{Line: number, Cause: "the text is not UTF-8; save the file as UTF-8"}
		}
	}
	return content, nil
}

// wideEncoding tells UTF-16 and UTF-32 by their mark, or else by the zero
// bytes in a first character that is ASCII.
func wideEncoding(content []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(content, []byte(prefix)) }
	switch {
	case len(content) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), content[0] != 0 && content[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), content[0] == 0 && content[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
