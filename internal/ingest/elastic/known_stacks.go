package elastic

import (
	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// knownStacks holds a batch's latest stack traces. A place in the code gives
// the same one each time, and comparing it costs far less than reading it.
type knownStacks struct {
	list []knownStack
	// oldest is the next to be replaced once the list is full.
	oldest int
}

// knownStack is a stack trace that was read as field without a fault.
type knownStack struct {
	field    *field.Field
	json     jsonscan.Known
	rendered string
}

// skip moves past the next value and returns it, if it is known as f's.
func (k *knownStacks) skip(scan *jsonscan.Scanner, f *field.Field) *knownStack {
	for i := range k.list {
		if stack := &k.list[i]; stack.field == f && scan.SkipKnown(stack.json) {
			return stack
		}
	}
	return nil
}

func (k *knownStacks) add(stack knownStack) *knownStack {
	if len(k.list) < rememberedStacks {
		k.list = append(k.list, stack)
		return &k.list[len(k.list)-1]
	}
	replaced := &k.list[k.oldest]
	*replaced, k.oldest = stack, (k.oldest+1)%rememberedStacks
	return replaced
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
	return e.memory.stacks.add(knownStack{field: f, json: json, rendered: string(e.stacks[start:])})
}
