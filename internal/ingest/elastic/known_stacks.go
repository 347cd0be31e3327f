package elastic

import (
	"slices"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// knownStacks holds the latest stack traces. A place in the code gives
// the same one each time, and comparing it costs far less than reading it.
type knownStacks struct {
	// list has the oldest first.
	list  []knownStack
	bytes int
}

// knownStack is a stack trace that was read as field without a fault.
type knownStack struct {
	field    *field.Field
	json     jsonscan.Known
	rendered string
}

func (s *knownStack) size() int { return len(s.json.Text()) + len(s.rendered) }

// skip moves past the next value and returns it, if it is known as f's.
func (k *knownStacks) skip(scan *jsonscan.Scanner, f *field.Field) *knownStack {
	for i := len(k.list) - 1; i >= 0; i-- {
		if stack := &k.list[i]; stack.field == f && scan.SkipKnown(stack.json) {
			return stack
		}
	}
	return nil
}

// add forgets as many of the oldest as it must. The result is valid until the next call.
func (k *knownStacks) add(stack knownStack) *knownStack {
	k.bytes += stack.size()
	for len(k.list) > 0 && (len(k.list) == rememberedStacks || k.bytes > rememberedStackBytes) {
		k.bytes -= k.list[0].size()
		k.list = slices.Delete(k.list, 0, 1)
	}
	k.list = append(k.list, stack)
	return &k.list[len(k.list)-1]
}

// skipKnownStack moves past the next value and returns it, if it is a stack trace that need not be read again.
func (e *event) skipKnownStack(f *field.Field) *knownStack {
	if e.keepsFrames {
		return nil
	}
	return e.known.skip(&e.Scan, f)
}

// rememberStack caches the frames that were read since mark and rendered from start on. It returns nil if reading
// them may have had other effects than their JSON and their rendering, such as a repair, which a cache hit would skip.
func (e *event) rememberStack(f *field.Field, mark jsonscan.Mark, start int) *knownStack {
	if e.keepsFrames || f.Short != "" || len(e.Repairs) > 0 || e.Refusal != nil || len(e.stacks) == start {
		return nil
	}
	json, ok := e.Scan.Remember(mark)
	if !ok {
		return nil
	}
	return e.known.add(knownStack{field: f, json: json, rendered: string(e.stacks[start:])})
}
