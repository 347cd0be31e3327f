package elastic

import (
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
)

var (
	keyCulprit         = staging.NewKey("elastic.culprit")
	keyOriginalCulprit = staging.NewKey(originalPrefix + "culprit")

	// libraryFolders are those of APM Server's default library_pattern.
	libraryFolders = []string{"node_modules", "bower_components", "~"}
)

// resolveFrames renders the event's stack traces anew with the original
// positions. It waits for the end of the line, where the service is known.
func (d *Decoder) resolveFrames(e *event) {
	r := resolver{
		event: e, maps: d.options.SourceMaps,
		service: e.serviceFieldOr(&keyServiceName, d.service), version: e.serviceFieldOr(&keyServiceVersion, d.serviceVersion),
	}
	ofLog, ofException := r.resolve(&e.Slots[slotCodeStack]), r.resolve(&e.Slots[slotExceptionStack])
	for i := range e.causes {
		r.resolve(&e.causes[i].frames)
	}
	culprit := ofLog
	if !culprit.file.Present() {
		culprit = ofException
	}
	if !culprit.file.Present() || e.kind.fields.Name != errorKind.fields.Name {
		return
	}
	start := len(e.Text)
	e.Text = append(e.Text, e.Bytes(culprit.file)...)
	if culprit.function.HasText() {
		e.Text = append(append(e.Text, " in "...), e.Bytes(culprit.function)...)
	}
	e.Set(&keyCulprit, e.TextSince(start))
	e.Set(&keyOriginalCulprit, e.Slots[slotCulprit])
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
func (r resolver) resolve(stack *staging.Value) (culprit frame) {
	var frames []frame
	for _, f := range r.frames {
		if f.at.Start >= stack.At.Start && f.at.End <= stack.At.End {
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
		if !f.line.Present() || !f.column.Present() {
			continue
		}
		bundle := string(r.Bytes(f.file))
		original, ok := r.maps.Resolve(r.service, r.version, bundle, int(f.line.Int()), int(f.column.Int()))
		if !ok {
			continue
		}
		called = original.Function
		f.file, f.line, f.column = r.StringOf(original.File), staging.IntOf(int64(original.Line)), staging.IntOf(int64(original.Column))
		if function != "" {
			f.owner, f.function = staging.Value{}, r.StringOf(function)
		}
		if !isLibrary(original.File) && !isLibrary(bundle) {
			culprit = *f
		}
	}
	start, pastLimit := len(r.stacks), r.stacks[frames[len(frames)-1].at.End:stack.At.End]
	for i := range frames {
		r.render(&frames[i])
	}
	r.stacks = append(r.stacks, pastLimit...)
	stack.At = staging.Extent{Start: int32(start), End: int32(len(r.stacks))}
	return culprit
}
