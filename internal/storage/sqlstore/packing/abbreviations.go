// Package packing stores spans in fewer bytes, in ways that a plain SQL view can undo: it abbreviates
// the usual names in their attributes, and keeps what spans of one kind have in common as a shared record.
package packing

import (
	"encoding/hex"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// JSON has no control characters, so each of the first few can stand for a text. The view spans
// of migration 11 has the same list, and stored data depends on it. Each text starts with a quote.
var abbreviations = [...]string{
	namesParent: transactionID, // followed by the parent's id and a quote
	2:           transactionID,
	3:           `"db.query.text":"`,
	4:           `"url.full":"http`,
	5:           `"url.path":"/`,
	6:           `"http.request.header.`,
	7:           `"http.response.header.content-length":["`,
	8:           `"http.response.`,
	11:          `"labels.`,
	12:          `"user_agent.original":"`,
	14:          `"client.address":"`,
	15:          `"user.id":"`,
	16:          `"elastic.`,
	17:          `"network.peer.`,
}

const (
	transactionID = `"elastic.transaction_id":"`
	// namesParent stands for the whole attribute if the transaction is the span's parent, as it mostly is.
	namesParent = 1
)

// Abbreviate returns the stored form of a span's own attributes.
func Abbreviate(attributes string, parent pcommon.SpanID) string {
	var buffer [512]byte
	packed := buffer[:0]
	for {
		quote := strings.IndexByte(attributes, '"')
		if quote < 0 {
			return string(append(packed, attributes...))
		}
		packed = append(packed, attributes[:quote]...)
		code, length := codeAt(attributes[quote:], parent)
		packed, attributes = append(packed, code), attributes[quote+length:]
	}
}

// codeAt returns what to store for the start of a text that starts with a quote, and how much of the text that stands for.
func codeAt(text string, parent pcommon.SpanID) (code byte, length int) {
	if len(text) < len(`"labels.`) || text[1] < 'c' {
		return '"', 1
	}
	for code := namesParent + 1; code < len(abbreviations); code++ {
		known := abbreviations[code]
		if known == "" || known[1] != text[1] || !strings.HasPrefix(text, known) {
			continue
		}
		if known == transactionID && !parent.IsEmpty() {
			var buffer [17]byte
			if id := appendID(buffer[:0], parent); strings.HasPrefix(text[len(known):], string(id)) {
				return namesParent, len(known) + len(id)
			}
		}
		return byte(code), len(known)
	}
	return '"', 1
}

func appendID(text []byte, id pcommon.SpanID) []byte {
	return append(hex.AppendEncode(text, id[:]), '"')
}

// Expand appends the JSON that [Abbreviate] was given.
func Expand(attributes, packed []byte, parent pcommon.SpanID) []byte {
	copied := 0
	for i, code := range packed {
		if int(code) >= len(abbreviations) || abbreviations[code] == "" {
			continue
		}
		attributes = append(append(attributes, packed[copied:i]...), abbreviations[code]...)
		if code == namesParent {
			attributes = appendID(attributes, parent)
		}
		copied = i + 1
	}
	return append(attributes, packed[copied:]...)
}
