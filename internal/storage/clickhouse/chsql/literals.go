package chsql

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

var literalFuncs = template.FuncMap{
	"text":    Text,
	"quote":   Quote,
	"literal": literal,
	"numbers": numbers,
	"micros":  micros,
	"nanos": func(t time.Time) string {
		return fmt.Sprintf("fromUnixTimestamp64Nano(toInt64(%d), 'UTC')", Nanoseconds(t))
	},
	"minute":  func(t time.Time) uint32 { return Minute(Nanoseconds(t)) },
	"bucket":  Bucket,
	"traceID": func(id pcommon.TraceID) string { return fixedString(id[:]) },
	"spanID":  func(id pcommon.SpanID) string { return fixedString(id[:]) },
	"rows":    RowsTable,
	"column":  Column,
	"isID":    isID,
}

// Text returns a string literal.
func Text(text string) string { return enclose(text, '\'') }

// Quote returns a name that may have any characters.
func Quote(name string) string { return enclose(name, '`') }

// enclose writes each byte that could mean something to ClickHouse or its driver in hex.
func enclose(text string, quote byte) string {
	enclosed := append(make([]byte, 0, len(text)+2), quote)
	for _, c := range []byte(text) {
		if c < ' ' || c == quote || strings.IndexByte(`\;?$@`, c) >= 0 {
			enclosed = fmt.Appendf(enclosed, `\x%02x`, c)
		} else {
			enclosed = append(enclosed, c)
		}
	}
	return string(append(enclosed, quote))
}

func fixedString(id []byte) string { return fmt.Sprintf("toFixedString(unhex('%x'), %d)", id, len(id)) }

// micros rounds up, which keeps the bounds of a range right for times in whole microseconds.
func micros(t time.Time) string {
	nanoseconds := Nanoseconds(t)
	return fmt.Sprintf("fromUnixTimestamp64Micro(toInt64(%d), 'UTC')", nanoseconds/1000+min(nanoseconds%1000, 1))
}

func literal(value storage.Value) string {
	switch value.Kind() {
	case definition.Text:
		return Text(value.Text())
	case definition.Time:
		return micros(value.Time())
	case definition.Real:
		return strconv.FormatFloat(value.Float(), 'e', -1, 64)
	default:
		return value.String()
	}
}

// numbers returns a slice of integers as an array.
func numbers(integers any) (string, error) {
	switch integers.(type) {
	case []uint32, []int64, []uint64:
		return strings.ReplaceAll(fmt.Sprint(integers), " ", ","), nil
	}
	return "", fmt.Errorf("%T is no list of integers", integers)
}

// SpanNumber is what reinterpretAsInt64 makes of a span id. Long lists of ids are quicker to parse in this form.
func SpanNumber(id pcommon.SpanID) int64 { return int64(binary.LittleEndian.Uint64(id[:])) }
