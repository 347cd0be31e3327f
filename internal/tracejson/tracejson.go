// Package tracejson writes a trace's tree as JSON, which docs/cta.md describes.
//
// The tree is a flat list in depth-first order. Nested, a deep trace could not be
// read: parsers give up between some hundred and ten thousand levels.
package tracejson

import (
	"bufio"
	"encoding/json"
	"io"
	"iter"
	"slices"

	"github.com/spanfold/spanfold/cta"
)

// Write writes one JSON object, with a line for each span, and holds only that line in memory.
func Write(w io.Writer, trace *cta.Trace) error {
	head, err := json.Marshal(headOf(trace))
	if err != nil {
		return err
	}
	out := &writer{to: bufio.NewWriter(w)}
	out.write(head[:len(head)-1])
	writeList(out, "findings", slices.Values(trace.Findings()), findingOf)
	writeList(out, "sub_traces", subTraces(trace, false), subTraceOf)
	writeList(out, "fragments", subTraces(trace, true), subTraceOf)
	writeList(out, "spans", trace.Callables(), spanOf)
	writeList(out, "critical_path", trace.CriticalPath(), segmentOf)
	if out.write([]byte("}\n")); out.err != nil {
		return out.err
	}
	return out.to.Flush()
}

// writer keeps the first error.
type writer struct {
	to  *bufio.Writer
	err error
}

func (w *writer) write(text []byte) {
	if w.err == nil {
		_, w.err = w.to.Write(text)
	}
}

func writeList[T, JSON any](out *writer, key string, items iter.Seq[T], convert func(T) JSON) {
	out.write([]byte(",\n\"" + key + "\":["))
	separator := []byte(",\n")
	before := separator[1:]
	for item := range items {
		if out.err != nil {
			return
		}
		var line []byte
		line, out.err = json.Marshal(convert(item))
		out.write(before)
		out.write(line)
		before = separator
	}
	out.write([]byte("]"))
}

func subTraces(trace *cta.Trace, fragments bool) iter.Seq[*cta.SubTrace] {
	return func(yield func(*cta.SubTrace) bool) {
		for s := range trace.SubTraces() {
			if s.IsFragment() == fragments && !yield(s) {
				return
			}
		}
	}
}
