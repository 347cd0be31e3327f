package chsql

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// Stored names follow from the definitions' names alone, so collectors agree on them without asking.

// NameID is the same for names that differ only in case.
func NameID(name string) int64 {
	sum := sha256.Sum256([]byte(strings.ToLower(name)))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

var plainName = regexp.MustCompile(`^[a-z][a-z0-9_]{0,60}$`)

// Slug returns a name in lower case if it needs no quotes, and else its hash, which starts with a digit.
func Slug(name string) string {
	lower := strings.ToLower(name)
	if plainName.MatchString(lower) {
		return lower
	}
	return fmt.Sprintf("%016x", NameID(name))
}

// RowsTable is the table under a definition's view.
func RowsTable(table *storage.Table) string { return "spanfold_rows_" + Slug(table.Name) }

// Column is a definition's column in its [RowsTable].
func Column(column *storage.Column) string {
	if IsKey(column) {
		return column.Name
	}
	return "c_" + Slug(column.Name)
}

// IsKey reports whether the column is one of those that tell rows apart.
func IsKey(column *storage.Column) bool {
	return isID(column) || column.Standard && (column.Name == definition.ColumnStartTime || column.Name == definition.ColumnOccurrence)
}

// isID reports whether the column is stored as bytes, and shown in hex.
func isID(column *storage.Column) bool {
	name := column.Name
	return column.Standard && (name == definition.ColumnTraceID || name == definition.ColumnRequestID || name == definition.ColumnSpanID)
}

// MinutesPerBucket is the length of a [storage.Bucket].
const MinutesPerBucket = uint32(storage.Bucket / time.Minute)

// Minute counts the minutes from 1970 to a time in nanoseconds.
func Minute(nanoseconds int64) uint32 { return uint32(max(nanoseconds, 0) / int64(time.Minute)) }

// Bucket counts the buckets from 1970 to a time.
func Bucket(t time.Time) uint32 { return Minute(Nanoseconds(t)) / MinutesPerBucket }

// Nanoseconds is kept within what can be stored.
func Nanoseconds(t time.Time) int64 { return max(int64(t.Sub(time.Unix(0, 0))), 0) }

// Precedence is the stored form of a stamp, which is a writer's clock in microseconds. An earlier stamp has a higher one.
func Precedence(stamp int64) uint64 { return math.MaxInt64 - uint64(stamp) + 1 }

// Stamp is the reverse of [Precedence].
func Stamp(precedence uint64) int64 { return int64(math.MaxInt64 - precedence + 1) }
