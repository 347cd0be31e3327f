package xmlfile

import (
	"bytes"
	"regexp"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// toUTF8 believes the bytes before the declaration, which editors leave as it
// is when they save in another encoding.
func toUTF8(content []byte) ([]byte, error) {
	if text, err := textfile.Decode(content); err == nil {
		return text, nil
	}
	content = bytes.TrimPrefix(content, []byte("\ufeff"))
	text, err := legacyEncoding(content).NewDecoder().Bytes(content)
	if err != nil {
		return nil, err
	}
	return textfile.Decode(text)
}

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\W*([\w.:-]+)`)
	notACodePage     = regexp.MustCompile(`(?i)utf|ucs|ascii`)
)

// legacyEncoding returns the code page of a file that is not Unicode. What is
// called Latin-1 is in practice Windows-1252, which adds the curly quotes.
func legacyEncoding(content []byte) encoding.Encoding {
	match := declaredEncoding.FindSubmatch(content)
	if match == nil || notACodePage.Match(match[1]) {
		return charmap.Windows1252
	}
	declared, err := ianaindex.IANA.Encoding(string(match[1]))
	if err != nil || declared == nil || declared == charmap.ISO8859_1 {
		return charmap.Windows1252
	}
	return declared
}
