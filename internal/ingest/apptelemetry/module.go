package apptelemetry

import (
	"cmp"
	"fmt"
	"maps"
	"strconv"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// description is what is known of an event.
type description = apppackage.Event

type module struct {
	name       string
	registered map[int64]description
	standard   []description // by id, from 1

	// packaged is what the packages say of the module in the application of that number.
	packaged    *apppackage.Module
	packagedFor int
	// appearanceAddedIn is the number of the last context that has the package's colour and followers.
	appearanceAddedIn int
}

func newModule(name string) *module { return &module{name: name, standard: standardModules[name]} }

// registry holds a stream's modules, and counts what they keep.
type registry struct {
	modules       map[string]*module
	events, bytes int
}

type moduleLine struct {
	name   string
	events map[int64]description
}

func (r *reader) readModule() {
	m := &r.module
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "name":
			m.name = string(r.name("name"))
		case "events":
			m.events = map[int64]description{}
			r.objects("events", maxRegistered, (*reader).readDescription)
		default:
			r.scan.Skip()
		}
	}
	r.require("name", m.name != "")

	events, bytes := r.registry.sizeWith(m)
	switch {
	case len(r.registry.modules) >= maxModules && r.registry.modules[m.name] == nil:
		r.refuse("", linerule.OverLimit, fmt.Sprintf("a stream may register at most %d modules", maxModules))
	case events > maxRegistered || bytes > maxRegisteredBytes:
		r.refuse("events", linerule.OverLimit, fmt.Sprintf(
			"a stream may register at most %d events, with %d bytes of names and formats", maxRegistered, maxRegisteredBytes))
	}
}

// readDescription copies its strings, as they outlive the line.
func (r *reader) readDescription() {
	var (
		id    int64
		hasID bool
		event description
	)
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "id":
			id, hasID = r.eventID()
		case "name":
			event.Name = string(r.name("name"))
		case "params":
			format, _ := r.bounded("params", maxFormatLength)
			event.Format = string(format)
		default:
			r.scan.Skip()
		}
	}
	r.require("id", hasID)
	r.require("name", event.Name != "")
	r.module.events[id] = event
}

// sizeWith returns the registry's counts as they would be after the line.
func (g *registry) sizeWith(line *moduleLine) (events, bytes int) {
	events, bytes = g.events, g.bytes
	var before map[int64]description
	if m := g.modules[line.name]; m != nil {
		before = m.registered
	}
	for id, event := range line.events {
		old, known := before[id]
		if !known {
			events++
		}
		bytes += len(event.Name) + len(event.Format) - len(old.Name) - len(old.Format)
	}
	return events, bytes
}

func (g *registry) add(m *module) {
	if g.modules == nil {
		g.modules = map[string]*module{}
	}
	g.modules[m.name] = m
}

// registerModule adds to what earlier lines said of the module.
func (d *Decoder) registerModule(r *reader) {
	g, line := &d.registry, &r.module
	g.events, g.bytes = g.sizeWith(line)
	m := g.modules[line.name]
	if m == nil {
		m = newModule(line.name)
		g.add(m)
	}
	if m.registered == nil {
		m.registered = line.events
	} else {
		maps.Copy(m.registered, line.events)
	}
}

// moduleOfEvent reads an event's module. One that is not registered lasts for the line.
func (r *reader) moduleOfEvent() *module {
	name := r.name("module")
	if len(name) == 0 {
		return nil
	}
	if r.lastModule != nil && r.lastModule.name == string(name) {
		return r.lastModule
	}
	m := r.registry.modules[string(name)]
	if m == nil {
		m = r.unregistered[string(name)]
	}
	if m == nil {
		if r.unregistered == nil {
			r.unregistered = map[string]*module{}
		}
		m = newModule(string(name))
		r.unregistered[m.name] = m
	}
	r.lastModule = m
	return m
}

// packageOf returns what the packages say of a module in the application in force, or nil.
func (d *Decoder) packageOf(m *module) *apppackage.Module {
	if d.options.Packages == nil {
		return nil
	}
	if m.packagedFor != d.applications {
		m.packaged, m.packagedFor = d.options.Packages.Module(d.application.identity, m.name), d.applications
	}
	return m.packaged
}

// describe merges what is registered, standard and packaged for an event. An unknown event gets a name from its id.
func (d *Decoder) describe(m *module, id int64) description {
	event, registered := m.registered[id]
	switch {
	case isPredefined(id):
		event = description{Name: predefinedEvents[-id].name}
	case !registered && id >= 1 && id <= int64(len(m.standard)):
		event = m.standard[id-1]
	}
	if packaged := d.packageOf(m); packaged != nil {
		over := packaged.Events[id]
		event = description{Name: cmp.Or(over.Name, event.Name), Format: cmp.Or(over.Format, event.Format), DisplayTemplate: over.DisplayTemplate}
	}
	if event.Name == "" {
		event.Name = m.name + " event " + strconv.FormatInt(id, 10)
	}
	return event
}
