package intake

import (
	"bytes"
	"strconv"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
)

var (
	keyCodeStack      = newKey("code.stacktrace")
	keyExceptionStack = newKey("exception.stacktrace")
)

// cause is an exception in a chain; frames lies in event.stacks.
type cause struct{ kind, message, frames value }

// readFrames renders the frames into e.stacks, and returns their place there.
func (e *event) readFrames(f *field) value {
	mark, start := e.scan.Mark(), len(e.stacks)
	known := e.memory.stacks.skip(&e.scan, f)
	if known != nil {
		e.stacks = append(e.stacks, known.rendered...)
	} else {
		e.readElements(f)
		known = e.rememberStack(f, mark, start)
	}
	switch {
	case f.verbatim:
	case known != nil:
		k := e.keyOfPath(f)
		e.set(&k, e.sharedOf(known.json.Text()))
	default:
		e.keepAsJSON(f, mark)
	}
	return value{kind: textValue, at: extent{int32(start), int32(len(e.stacks))}}
}

func (e *event) keyOfPath(f *field) key {
	start := len(e.text)
	e.text = append(append(e.text, "elastic."...), f.path...)
	return e.keySince(start)
}

func (e *event) keepAsJSON(f *field, mark jsonscan.Mark) {
	if e.scan.SizeSince(mark) > len("[]") {
		k := e.keyOfPath(f)
		written := e.jsonSince(mark)
		if f.short != "" {
			written = e.withLongNames(f, written)
		}
		e.set(&k, written)
	}
}

// frame is what a line of a stack trace shows.
type frame struct {
	owner, function, file, line, column value
	// at is the line's place in event.stacks.
	at extent
}

func (e *event) readFrame(f *field) value {
	textLength := len(e.text)
	clear(e.slots[slotFrameFile : slotFrameColumn+1])
	e.readMembers(f)
	var read frame
	read.owner = e.firstText(slotFrameClass, slotFrameModule) // a class's name already holds its package
	read.function, read.file = e.slots[slotFrameFunction], e.firstText(slotFramePath, slotFrameFile)
	read.line, read.column = e.slots[slotFrameLine], e.slots[slotFrameColumn]
	e.render(&read)
	if e.keepsFrames && len(e.frames) < sourcemap.MaxFrames {
		e.frames = append(e.frames, read)
	} else {
		e.text = e.text[:textLength]
	}
	return value{}
}

// render appends one line: "\tat module.Class.function (file:line:column)\n".
func (e *event) render(f *frame) {
	out := e.stacks
	out = append(out, "\tat "...)
	if f.owner.present() {
		out = append(append(out, e.bytes(f.owner)...), '.')
	}
	if f.function.hasText() {
		out = append(out, e.bytes(f.function)...)
	} else {
		out = append(out, "<anonymous>"...)
	}
	out = append(append(out, " ("...), e.bytes(f.file)...)
	if f.line.int() > 0 { // agents send 0 or less where they have none
		out = strconv.AppendInt(append(out, ':'), f.line.int(), 10)
		if f.column.present() {
			out = strconv.AppendInt(append(out, ':'), f.column.int(), 10)
		}
	}
	out = append(out, ")\n"...)
	f.at, e.stacks = extent{int32(len(e.stacks)), int32(len(out))}, out
}

func (e *event) readCauses(f *field) value {
	mark := e.scan.Mark()
	e.causes = e.causes[:0]
	e.readElements(f)
	e.keepAsJSON(f, mark)
	return value{}
}

// readCause lists a cause before its own causes, whatever the order of its keys.
func (e *event) readCause(f *field) value {
	slots := e.slots[slotCauseType : slotCauseStack+1]
	outer := [3]value(slots)
	clear(slots)
	at := len(e.causes)
	e.causes = append(e.causes, cause{})
	e.readMembers(f)
	e.causes[at] = cause{e.slots[slotCauseType], e.slots[slotCauseMessage], e.slots[slotCauseStack]}
	copy(slots, outer[:])
	return value{}
}

func (e *event) setCodeStack() {
	if frames := e.slots[slotCodeStack]; frames.hasText() {
		e.set(&keyCodeStack, e.textOf(e.stacks[frames.at.start:frames.at.end-1]))
	}
}

func (e *event) setExceptionStack() {
	if !e.slots[slotExceptionStack].hasText() && len(e.causes) == 0 {
		return
	}
	start := len(e.text)
	e.appendException(cause{e.slots[slotExceptionType], e.slots[slotExceptionMessage], e.slots[slotExceptionStack]})
	for _, c := range e.causes {
		e.text = append(e.text, "Caused by: "...)
		e.appendException(c)
	}
	e.text = e.text[:len(e.text)-len("\n")]
	e.set(&keyExceptionStack, e.textSince(start))
}

func (e *event) appendException(c cause) {
	// The Python agent's messages start with the type already.
	if rest, ok := bytes.CutPrefix(e.bytes(c.message), e.bytes(c.kind)); !ok || !bytes.HasPrefix(rest, []byte(":")) {
		e.text = append(e.text, e.bytes(c.kind)...)
		if c.kind.hasText() && c.message.hasText() {
			e.text = append(e.text, ": "...)
		}
	}
	e.text = append(append(e.text, e.bytes(c.message)...), '\n')
	e.text = append(e.text, e.stacks[c.frames.at.start:c.frames.at.end]...)
}
