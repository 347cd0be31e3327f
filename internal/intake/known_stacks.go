package intake

import "github.com/spanfold/spanfold/internal/ingest/jsonscan"

// knownStacks holds a batch's latest stack traces. A place in the code gives
// the same one each time, and comparing it costs far less than reading it.
type knownStacks struct {
	list []knownStack
	// oldest is the next to be replaced once the list is full.
	oldest int
}

// knownStack is a stack trace that was read as field without a fault.
type knownStack struct {
	field    *field
	json     jsonscan.Known
	rendered string
}

// skip moves past the next value and returns it, if it is known as f's.
func (k *knownStacks) skip(scan *jsonscan.Scanner, f *field) *knownStack {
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

// rememberStack returns nil unless the frames read since mark, and rendered
// from start on, would give nothing but the same two texts again.
func (e *event) rememberStack(f *field, mark jsonscan.Mark, start int) *knownStack {
	if e.keepsFrames || f.short != "" || len(e.repairs) > 0 || e.refusal != nil || len(e.stacks) == start {
		return nil
	}
	json, ok := e.scan.Remember(mark)
	if !ok {
		return nil
	}
	return e.memory.stacks.add(knownStack{f, json, string(e.stacks[start:])})
}
