package apppackage

import (
	"bytes"
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fileformat/textfile"
	"github.com/spanfold/spanfold/internal/fileformat/xmlfile"
	"github.com/spanfold/spanfold/internal/model/eventformat"
)

// maxValueBytes bounds an attribute, since most are copied into every span or scope.
const maxValueBytes = 16 << 10

func readPackage(source source, faults *definition.Faults) *Package {
	name := filepath.Base(source.path)
	pkg := &Package{Path: source.path, ID: strings.TrimSuffix(name, filepath.Ext(name))}
	if file, ok := source.files[packageFile]; ok {
		reader := reader{file, faults}
		for _, element := range reader.find("Package") {
			pkg.ID = cmp.Or(reader.text(element, "packageid"), pkg.ID) //nolint:misspell // the format's own word
			pkg.Name, pkg.Description = reader.text(element, "name"), reader.text(element, "description")
			pkg.Version, pkg.Author = reader.text(element, "version"), reader.text(element, "author")
		}
	}
	file, ok := source.files[modulesFile]
	if !ok {
		faults.Add(definition.Position{File: source.path}, "the package has no %s", modulesFile)
		return pkg
	}
	reader := reader{file, faults}
	for _, element := range reader.find("Module") {
		pkg.Modules = append(pkg.Modules, reader.module(element))
	}
	return pkg
}

// reader reads one file, and notes what is wrong with it.
type reader struct {
	file   file
	faults *definition.Faults
}

func (r reader) fault(line int, format string, args ...any) {
	r.faults.Add(definition.Position{File: r.file.path, Line: line}, format, args...)
}

// find returns the file's elements of a name, under any root or none.
func (r reader) find(name string) []*xmlfile.Element {
	elements, err := xmlfile.Parse(r.file.content)
	if err != nil {
		if closed, ok := withEndTags(r.file.content, name); ok {
			elements, err = xmlfile.Parse(closed)
		}
	}
	if syntax, ok := errors.AsType[*textfile.Error](err); ok {
		r.fault(syntax.Line, "%s", syntax.Cause)
		return nil
	}
	var found []*xmlfile.Element
	walk(elements, func(element *xmlfile.Element) (descend bool) {
		if is(element, name) {
			found = append(found, element)
			return false
		}
		if is(element, "Event") || is(element, "Follower") || is(element, "Application") {
			r.fault(element.Line, "<%s> belongs inside a <Module>", element.Name)
		}
		return true
	})
	if found == nil {
		r.fault(0, "the file has no <%s>", name)
	}
	return found
}

// withEndTags mends a file in which no element of a name is ever closed, as in
// the format's published examples: each then reaches to the next.
func withEndTags(content []byte, name string) ([]byte, bool) {
	text, err := textfile.Decode(content)
	start, end := []byte("<"+name+" "), []byte("</"+name+">")
	if err != nil || !bytes.Contains(text, start) || bytes.Contains(text, []byte("</")) {
		return nil, false
	}
	head, rest, _ := bytes.Cut(text, start)
	if len(bytes.TrimSpace(head)) > 0 && !bytes.HasSuffix(bytes.TrimSpace(head), []byte("?>")) {
		return nil, false // there is a root, so the file has been cut short
	}
	return slices.Concat(head, start, bytes.ReplaceAll(rest, start, slices.Concat(end, start)), end), true
}

func (r reader) module(element *xmlfile.Element) *Module {
	module := &Module{Name: r.required(element, "name"), Events: map[int64]Event{}}
	if color := r.text(element, "color"); color != "" {
		var ok bool
		module.Color, ok = normalColor(color)
		if !ok {
			r.fault(element.Line, "color %.40q is none of rgb(r,g,b) with numbers up to 255, #rrggbb, #rgb or a basic HTML name", color)
		}
	}
	// Other elements, such as <Events> around the events, only group.
	walk(element.Children, func(child *xmlfile.Element) (descend bool) {
		switch {
		case is(child, "Follower"):
			module.Followers = append(module.Followers, r.required(child, "name"))
		case is(child, "Application"):
			module.Applications = append(module.Applications, r.application(child))
		case is(child, "Event"):
			r.addEvent(module, child)
		case is(child, "Module"):
			r.fault(child.Line, "a <Module> is inside the one of line %d", element.Line)
			return false
		}
		return true
	})
	return module
}

// application is strict, because a misspelt attribute would widen the match unseen.
func (r reader) application(element *xmlfile.Element) Application {
	known := []string{"applname", "applid", "appltiername", "appltierid"}
	for _, attribute := range element.Attributes {
		if !slices.Contains(known, strings.ToLower(attribute.Name)) {
			r.fault(element.Line, "<Application> has no attribute %s; it takes %s", attribute.Name, strings.Join(known, ", "))
		}
	}
	return Application{
		Name: r.text(element, "applname"), ID: r.text(element, "applid"),
		TierName: r.text(element, "appltiername"), TierID: r.text(element, "appltierid"),
	}
}

func (r reader) addEvent(module *Module, element *xmlfile.Element) {
	text := r.required(element, "id")
	if text == "" {
		return
	}
	id, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		r.fault(element.Line, "the event's id must be a whole number, not %.40q", text)
		return
	}
	if _, taken := module.Events[id]; taken {
		r.fault(element.Line, "module %q has event %d twice", module.Name, id)
	}
	event := Event{Name: r.text(element, "name"), DisplayTemplate: r.text(element, "displayname"), Format: r.text(element, "format")}
	for _, param := range eventformat.Parse(event.Format) {
		if err := eventformat.Check(param.Format, false); err != nil {
			r.fault(element.Line, "the format of %.40q: %s", param.Name, err)
		}
	}
	module.Events[id] = event
}

func (r reader) text(element *xmlfile.Element, attribute string) string {
	text := strings.TrimSpace(element.Get(attribute))
	if len(text) > maxValueBytes {
		r.fault(element.Line, "%s is longer than the limit of %d bytes", attribute, maxValueBytes)
	}
	return text
}

func (r reader) required(element *xmlfile.Element, attribute string) string {
	text := r.text(element, attribute)
	if text == "" {
		r.fault(element.Line, "<%s> needs the attribute %s", element.Name, attribute)
	}
	return text
}

func is(element *xmlfile.Element, name string) bool {
	return strings.EqualFold(element.Name, name)
}

func walk(elements []*xmlfile.Element, visit func(*xmlfile.Element) (descend bool)) {
	for _, element := range elements {
		if visit(element) {
			walk(element.Children, visit)
		}
	}
}
