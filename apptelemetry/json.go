package apptelemetry

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"strconv"
	"unicode/utf8"
)

// Longer strings are cut, between characters. The limits are on their JSON.
const (
	maxKeyBytes    = 255
	maxNameBytes   = 1 << 10
	maxFormatBytes = 4 << 10
	maxTextBytes   = 16 << 10
)

// appendString is written by hand since encoding/json would move every parameter to the heap.
func appendString(b []byte, s string, limit int) []byte {
	b = append(b, '"')
	end := len(b) + limit
	for len(s) > 0 {
		plain, room := 0, min(len(s), end-len(b))
		for plain < room && s[plain] >= ' ' && s[plain] < utf8.RuneSelf && s[plain] != '"' && s[plain] != '\\' {
			plain++
		}
		b, s = append(b, s[:plain]...), s[plain:]
		if plain == room {
			break
		}
		before := len(b)
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case r == '\n':
			b = append(b, `\n`...)
		case r < ' ':
			b = hex.AppendEncode(append(b, `\u00`...), []byte{byte(r)})
		default:
			b = utf8.AppendRune(b, r) // U+FFFD for an invalid byte
		}
		if len(b) > end {
			b = b[:before]
			break
		}
		s = s[size:]
	}
	return append(b, '"')
}

// appendField appends a further member of an object, unless its value is empty.
func appendField(b []byte, key, value string) []byte {
	if value == "" {
		return b
	}
	return appendString(append(append(append(b, `,"`...), key...), `":`...), value, maxNameBytes)
}

func appendStrings(b []byte, values []string) []byte {
	b = append(b, '[')
	for _, value := range values {
		b = append(appendString(b, value, maxKeyBytes), ',')
	}
	return closeList(b, ']')
}

// closeList ends an array or object in which each member was followed by a comma.
func closeList(b []byte, bracket byte) []byte {
	return append(bytes.TrimSuffix(b, []byte{','}), bracket)
}

func appendInt(b []byte, before string, n int64) []byte {
	return strconv.AppendInt(append(b, before...), n, 10)
}

func appendID(b []byte, before string, id uint64) []byte {
	return append(appendHex(append(append(b, before...), '"'), id), '"')
}

func appendHex(b []byte, id uint64) []byte {
	var raw [8]byte
	binary.BigEndian.PutUint64(raw[:], id)
	return hex.AppendEncode(b, raw[:])
}

// appendFloat keeps a whole number from reading as an integer, and quotes what JSON lacks.
func appendFloat(b []byte, f float64) []byte {
	if !isFinite(f) {
		return append(strconv.AppendFloat(append(b, '"'), f, 'g', -1, 64), '"')
	}
	start := len(b)
	b = strconv.AppendFloat(b, f, 'g', -1, 64)
	if !bytes.ContainsAny(b[start:], ".e") {
		b = append(b, ".0"...)
	}
	return b
}

func isFinite(f float64) bool { return !math.IsNaN(f) && !math.IsInf(f, 0) }
