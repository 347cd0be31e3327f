package elastic

import (
	"bytes"
	"strconv"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
)

var (
	keyCodeStack      = staging.NewKey("code.stacktrace")
	keyExceptionStack = staging.NewKey("exception.stacktrace")
)

// cause is an exception in a chain; frames lies in event.stacks.
type cause struct{ kind, message, frames staging.Value }

// readFrames renders the frames into e.stacks, and returns their place there.
func (e *event) readFrames(f *field.Field) staging.Value {
	mark, start := e.Scan.Mark(), len(e.stacks)
	known := e.skipKnownStack(f)
	if known != nil {
		e.stacks = append(e.stacks, known.rendered...)
	} else {
		e.ReadElements(f)
		known = e.rememberStack(f, mark, start)
	}
	switch {
	case f.Verbatim:
	case known != nil:
		k := e.keyOfPath(f)
		e.Set(&k, e.SharedOf(known.json.Text()))
	default:
		e.keepAsJSON(f, mark)
	}
	return staging.Value{Kind: staging.TextValue, At: staging.Extent{Start: int32(start), End: int32(len(e.stacks))}}
}

func (e *event) keyOfPath(f *field.Field) staging.Key {
	start := len(e.Text)
	e.Text = append(append(e.Text, "elastic."...), f.Path...)
	return e.KeySince(start)
}

func (e *event) keepAsJSON(f *field.Field, mark jsonscan.Mark) {
	if e.Scan.SizeSince(mark) > len("[]") {
		k := e.keyOfPath(f)
		written := e.JSONSince(mark)
		if f.Short != "" {
			written = e.WithLongNames(f, written)
		}
		e.Set(&k, written)
	}
}

// frame is what a line of a stack trace shows.
type frame struct {
	owner, function, file, line, column staging.Value
	// at is the line's place in event.stacks.
	at staging.Extent
}

func (e *event) readFrame(f *field.Field) staging.Value {
	textLength := len(e.Text)
	clear(e.Slots[slotFrameFile : slotFrameColumn+1])
	e.ReadMembers(f)
	var read frame
	read.owner = e.FirstText(slotFrameClass, slotFrameModule) // a class's name already holds its package
	read.function, read.file = e.Slots[slotFrameFunction], e.FirstText(slotFramePath, slotFrameFile)
	read.line, read.column = e.Slots[slotFrameLine], e.Slots[slotFrameColumn]
	e.render(&read)
	if e.keepsFrames && len(e.frames) < sourcemap.MaxFrames {
		e.frames = append(e.frames, read)
	} else {
		e.Text = e.Text[:textLength]
	}
	return staging.Value{}
}

// render appends one line: "\tat module.Class.function (file:line:column)\n".
func (e *event) render(f *frame) {
	out := e.stacks
	out = append(out, "\tat "...)
	if f.owner.Present() {
		out = append(append(out, e.Bytes(f.owner)...), '.')
	}
	if f.function.HasText() {
		out = append(out, e.Bytes(f.function)...)
	} else {
		out = append(out, "<anonymous>"...)
	}
	out = append(append(out, " ("...), e.Bytes(f.file)...)
	if f.line.Int() > 0 { // agents send 0 or less where they have none
		out = strconv.AppendInt(append(out, ':'), f.line.Int(), 10)
		if f.column.Present() {
			out = strconv.AppendInt(append(out, ':'), f.column.Int(), 10)
		}
	}
	out = append(out, ")\n"...)
	f.at, e.stacks = staging.Extent{Start: int32(len(e.stacks)), End: int32(len(out))}, out
}

func (e *event) readCauses(f *field.Field) staging.Value {
	mark := e.Scan.Mark()
	e.causes = e.causes[:0]
	e.ReadElements(f)
	e.keepAsJSON(f, mark)
	return staging.Value{}
}

// readCause lists a cause before its own causes, whatever the order of its keys.
func (e *event) readCause(f *field.Field) staging.Value {
	slots := e.Slots[slotCauseType : slotCauseStack+1]
	outer := [3]staging.Value(slots)
	clear(slots)
	at := len(e.causes)
	e.causes = append(e.causes, cause{})
	e.ReadMembers(f)
	e.causes[at] = cause{kind: e.Slots[slotCauseType], message: e.Slots[slotCauseMessage], frames: e.Slots[slotCauseStack]}
	copy(slots, outer[:])
	return staging.Value{}
}

func (e *event) setCodeStack() {
	if frames := e.Slots[slotCodeStack]; frames.HasText() {
		e.Set(&keyCodeStack, e.TextOf(e.stacks[frames.At.Start:frames.At.End-1]))
	}
}

func (e *event) setExceptionStack() {
	if !e.Slots[slotExceptionStack].HasText() && len(e.causes) == 0 {
		return
	}
	start := len(e.Text)
	e.appendException(cause{kind: e.Slots[slotExceptionType], message: e.Slots[slotExceptionMessage], frames: e.Slots[slotExceptionStack]})
	for _, c := range e.causes {
		e.Text = append(e.Text, "Caused by: "...)
		e.appendException(c)
	}
	e.Text = e.Text[:len(e.Text)-len("\n")]
	e.Set(&keyExceptionStack, e.TextSince(start))
}

func (e *event) appendException(c cause) {
	// The Python agent's messages start with the type already.
	if rest, ok := bytes.CutPrefix(e.Bytes(c.message), e.Bytes(c.kind)); !ok || !bytes.HasPrefix(rest, []byte(":")) {
		e.Text = append(e.Text, e.Bytes(c.kind)...)
		if c.kind.HasText() && c.message.HasText() {
			e.Text = append(e.Text, ": "...)
		}
	}
	e.Text = append(append(e.Text, e.Bytes(c.message)...), '\n')
	e.Text = append(e.Text, e.stacks[c.frames.At.Start:c.frames.At.End]...)
}
