package xmlfile

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

const (
	doubleQuotes = `"` + textfile.CurlyDoubleQuotes
	singleQuotes = `'` + textfile.CurlySingleQuotes
)

// maxQuotesInValue bounds the search for a closing quote.
const maxQuotesInValue = 200

var (
	// afterValue is what follows a closing quote: the next attribute or the tag's end.
	afterValue = regexp.MustCompile(`^[\s\pZ]*(?:/?>|[\pL_][\pL\d_.:-]*[\s\pZ]*=[^=])`)
	opensValue = regexp.MustCompile(`\w=$`)
)

// straighten gives tags the plain quotes and spaces that a parser wants, and
// removes the XML declaration. Every line keeps its number.
func straighten(text []byte) []byte {
	out := make([]byte, 0, len(text))
	for {
		start := bytes.IndexByte(text, '<')
		if start < 0 {
			return append(out, text...)
		}
		out, text = append(out, text[:start]...), text[start:]
		var markup []byte
		switch {
		case bytes.HasPrefix(text, []byte("<!--")):
			markup, text = cutAfter(text, "-->")
		case bytes.HasPrefix(text, []byte("<![CDATA[")):
			markup, text = cutAfter(text, "]]>")
		case bytes.HasPrefix(text, []byte("<!")):
			markup, text = text[:2], text[2:]
		case bytes.HasPrefix(text, []byte("<?")):
			markup, text = cutAfter(text, ">")
			if bytes.Count(markup, []byte("<")) == 1 && bytes.HasSuffix(markup, []byte("?>")) {
				markup = bytes.Repeat([]byte("\n"), bytes.Count(markup, []byte("\n")))
			}
		default:
			out, text = appendTag(out, text)
		}
		out = append(out, markup...)
	}
}

func cutAfter(text []byte, end string) (through, rest []byte) {
	index := bytes.Index(text, []byte(end))
	if index < 0 {
		return text, nil
	}
	return text[:index+len(end)], text[index+len(end):]
}

func appendTag(out, text []byte) (extended, rest []byte) {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		switch {
		case r == '>':
			return append(out, '>'), text
		case strings.ContainsRune(doubleQuotes, r):
			out, text = appendValue(out, text, r, doubleQuotes)
		case strings.ContainsRune(singleQuotes, r):
			out, text = appendValue(out, text, r, singleQuotes)
		case r >= utf8.RuneSelf && unicode.IsSpace(r):
			out = append(out, ' ')
		default:
			out = utf8.AppendRune(out, r)
		}
	}
	return out, nil
}

// appendValue copies the value at the start of text, whose opening quote has been read.
func appendValue(out, text []byte, opening rune, quotes string) (extended, rest []byte) {
	out = append(out, '"')
	end := closingQuote(text, opening, quotes)
	if end < 0 {
		return append(out, text...), nil // the parser says what is wrong
	}
	out = append(out, bytes.ReplaceAll(text[:end], []byte(`"`), []byte("&quot;"))...)
	_, size := utf8.DecodeRune(text[end:])
	out, text = append(out, '"'), text[end+size:]
	if !afterValue.Match(text) {
		return append(out, text...), nil // the parser stops here, so the rest is not worth the search
	}
	return out, text
}

// closingQuote returns the index of the quote that ends a value, or -1. Curly
// quotes do not say whether they open or close, so what follows them decides.
func closingQuote(text []byte, opening rune, quotes string) int {
	if opening < utf8.RuneSelf {
		end := bytes.IndexByte(text, byte(opening))
		if end < 0 || afterValue.Match(text[end+1:]) {
			return end
		}
		if curly := quoteBeforeMarkup(text, quotes); curly >= 0 && curly < end {
			return curly
		}
		return end
	}
	return quoteBeforeMarkup(text, quotes)
}

// quoteBeforeMarkup finds the quote that more of the tag follows. It gives up
// at the next attribute's value, and then returns the first quote.
func quoteBeforeMarkup(text []byte, quotes string) int {
	first := bytes.IndexAny(text, quotes)
	for at, tried := first, 0; at >= 0 && tried < maxQuotesInValue; tried++ {
		_, size := utf8.DecodeRune(text[at:])
		if afterValue.Match(text[at+size:]) {
			return at
		}
		next := bytes.IndexAny(text[at+size:], quotes)
		if next < 0 || at != first && opensValue.Match(text[max(0, at-2):at]) {
			break
		}
		at += size + next
	}
	return first
}
