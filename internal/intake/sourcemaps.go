package intake

import (
	"slices"
	"strings"
)

var (
	keyCulprit         = newKey("elastic.culprit")
	keyOriginalCulprit = newKey(originalPrefix + "culprit")

	// libraryFolders are those of APM Server's default library_pattern.
	libraryFolders = []string{"node_modules", "bower_components", "~"}
)

// resolveFrames renders the event's stack traces anew with the original
// positions. It waits for the end of the line, where the service is known.
func (d *Decoder) resolveFrames(e *event) {
	r := resolver{e, d.options.SourceMaps, e.ownOr(&keyServiceName, d.service), e.ownOr(&keyServiceVersion, d.serviceVersion)}
	ofLog, ofException := r.resolve(&e.slots[slotCodeStack]), r.resolve(&e.slots[slotExceptionStack])
	for i := range e.causes {
		r.resolve(&e.causes[i].frames)
	}
	culprit := ofLog
	if !culprit.file.present() {
		culprit = ofException
	}
	if !culprit.file.present() || e.kind.fields.name != errorKind.fields.name {
		return
	}
	start := len(e.text)
	e.text = append(e.text, e.bytes(culprit.file)...)
	if culprit.function.hasText() {
		e.text = append(append(e.text, " in "...), e.bytes(culprit.function)...)
	}
	e.set(&keyCulprit, e.textSince(start))
	e.set(&keyOriginalCulprit, e.slots[slotCulprit])
}

func isLibrary(path string) bool {
	return slices.ContainsFunc(libraryFolders, func(folder string) bool { return strings.Contains(path, folder) })
}

type resolver struct {
	*event
	maps             SourceMaps
	service, version string
}

// resolve replaces a rendered stack, and returns its first resolved frame
// that is no library's.
func (r resolver) resolve(stack *value) (culprit frame) {
	var frames []frame
	for _, f := range r.frames {
		if f.at.start >= stack.at.start && f.at.end <= stack.at.end {
			frames = append(frames, f)
		}
	}
	if frames == nil {
		return culprit
	}
	// A map names what is called at a position, which is the function of the frame above.
	called := ""
	for i := len(frames) - 1; i >= 0; i-- {
		f, function := &frames[i], called
		called = ""
		if !f.line.present() || !f.column.present() {
			continue
		}
		bundle := string(r.bytes(f.file))
		original, ok := r.maps.Resolve(r.service, r.version, bundle, int(f.line.int()), int(f.column.int()))
		if !ok {
			continue
		}
		called = original.Function
		f.file, f.line, f.column = r.stringOf(original.File), intOf(int64(original.Line)), intOf(int64(original.Column))
		if function != "" {
			f.owner, f.function = value{}, r.stringOf(function)
		}
		if !isLibrary(original.File) && !isLibrary(bundle) {
			culprit = *f
		}
	}
	start, pastLimit := len(r.stacks), r.stacks[frames[len(frames)-1].at.end:stack.at.end]
	for i := range frames {
		r.render(&frames[i])
	}
	r.stacks = append(r.stacks, pastLimit...)
	stack.at = extent{int32(start), int32(len(r.stacks))}
	return culprit
}
