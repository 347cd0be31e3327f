package aggregate

import (
	"cmp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// maxStackBytes bounds the stack trace of an occurrence.
const maxStackBytes = 64 << 10

// TopErrorGroups sorts groups that have their counts, and keeps those that a list has room for.
// Groups that sort alike keep their order.
func TopErrorGroups(groups []storage.ErrorGroup) storage.ErrorGroupList {
	slices.SortStableFunc(groups, func(a, b storage.ErrorGroup) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), b.LastSeen.Compare(a.LastSeen))
	})
	kept := groups[:min(len(groups), storage.MaxErrorGroups)]
	return storage.ErrorGroupList{Groups: append([]storage.ErrorGroup{}, kept...), Truncated: len(kept) < len(groups)}
}

// PatternWithoutType drops the error's type from the start of its pattern, where Python's agent repeats it.
func PatternWithoutType(pattern, errorType string) string {
	if errorType == "" {
		return pattern
	}
	return strings.TrimPrefix(pattern, errorType+": ")
}

// TrendPart is one part of an error group's trend: the nanoseconds since 1970 from From up to, but without, To.
type TrendPart struct{ From, To int64 }

// TrendParts divides a range into that many parts of equal length, except that the last may be shorter.
func TrendParts(within storage.Range, count int) []TrendPart {
	from, to := within.Nanoseconds()
	length := (to-from-1)/int64(count) + 1
	parts := make([]TrendPart, count)
	for i := range parts {
		start := from + min(int64(i)*length, to-from)
		parts[i] = TrendPart{From: start, To: start + min(length, to-start)}
	}
	return parts
}

// WithOrigin returns the occurrence with the host and version of its resource, and the stack trace among its attributes.
func WithOrigin(o storage.Occurrence, resource, attributes pcommon.Map) storage.Occurrence {
	instance := instanceOf(resource)
	o.Host = instance.Host
	o.Version = instance.Version
	o.Stack = model.Text(attributes, "exception.stacktrace", "code.stacktrace")
	if len(o.Stack) > maxStackBytes {
		o.Stack = strings.ToValidUTF8(o.Stack[:maxStackBytes], "") + "\n… cut at 64 KiB"
	}
	return o
}
