package apptelemetry

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Keys of Config.Properties and Application.SetValue that the collector knows.
const (
	PropertyGUID      = "guid" // identifies an instance wherever it runs
	ValueVersion      = "version"
	ValueInstanceName = "instance_name"
)

// These keep each line of the registration below the collector's limit.
const (
	maxValues       = 128
	maxFilterValues = 1000
	maxModules      = 1000
	maxModuleBytes  = 512 << 10
	maxCounters     = 1000
)

// registry is what an application has registered.
type registry struct {
	mu       sync.Mutex
	values   map[string]string
	filters  []string
	modules  []*Module
	counters []*reading
	lines    []byte // nil after a change
	version  uint64
	warned   bool
}

// register runs change under the registry's lock. The first change that is refused is logged.
func (a *Application) register(what string, change func(*registry) (fits bool)) {
	if a.unregistered() {
		return
	}
	r := &a.registry
	r.mu.Lock()
	warn := !change(r) && !r.warned
	r.warned = r.warned || warn
	r.mu.Unlock()
	if warn {
		a.warn(fmt.Errorf("too many %s: further ones are not registered", what))
	}
}

// SetValue sets a fact about the application that changes seldom, such as ValueInstanceName.
func (a *Application) SetValue(key, value string) {
	a.register("values", func(r *registry) bool {
		old, known := r.values[key]
		if !known && len(r.values) == maxValues {
			return false
		}
		if r.values == nil {
			r.values = map[string]string{}
		}
		if !known || old != value {
			r.values[key], r.lines = value, nil
		}
		return true
	})
}

// RegisterFilterValue announces a filter value for which a recording session may be started.
func (a *Application) RegisterFilterValue(value string) {
	a.register("filter values", func(r *registry) bool {
		if slices.Contains(r.filters, value) {
			return true
		}
		if len(r.filters) == maxFilterValues {
			return false
		}
		r.filters, r.lines = append(r.filters, value), nil
		return true
	})
}

// Module is a part of an application, with events of its own.
type Module struct {
	app       *Application
	name      string
	prefix    []byte // how each of its events begins on the wire
	described map[int32]bool
	events    []byte // their descriptions
}

// RegisterModule returns the module of that name, the same each time. For an empty name it is nil.
func (a *Application) RegisterModule(name string) (m *Module) {
	if name == "" {
		return nil
	}
	a.register("modules", func(r *registry) bool {
		if i := slices.IndexFunc(r.modules, func(m *Module) bool { return m.name == name }); i >= 0 {
			m = r.modules[i]
		} else if len(r.modules) < maxModules {
			prefix := append(appendString([]byte(`{"module":`), name, maxKeyBytes), `,"id":`...)
			m = &Module{app: a, name: name, prefix: prefix, described: map[int32]bool{}}
			r.modules, r.lines = append(r.modules, m), nil
		}
		return m != nil
	})
	return m
}

// RegisterEvent describes an event and returns it. Each of params names a parameter, with a format
// in braces if it has one: "client{ip}". The first description of an id stands. Predefined events
// (negative ids) and those of the standard modules keep the collector's descriptions.
func (m *Module) RegisterEvent(id int32, level Level, name string, params ...string) Event {
	if m == nil || id < 0 || name == "" || m.isStandard() {
		return m.Event(id, level)
	}
	m.app.register("events in module "+m.name, func(r *registry) bool {
		if m.described[id] {
			return true
		}
		if len(m.events) > maxModuleBytes {
			return false
		}
		b := strconv.AppendInt(append(m.events, `{"id":`...), int64(id), 10)
		b = appendField(b, "name", name)
		if len(params) > 0 {
			b = appendString(append(b, `,"params":`...), strings.Join(params, ";"), maxFormatBytes)
		}
		b = append(b, "},"...)
		m.events, m.described[id], r.lines = b, true, nil
		return true
	})
	return m.Event(id, level)
}

func (m *Module) isStandard() bool { return m.name == ModuleOS || m.name == ModuleXHR }

// registrationLines gives the lines that begin every stream.
func (a *Application) registrationLines() ([]byte, uint64) {
	r, c := &a.registry, &a.config
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.lines != nil {
		return r.lines, r.version
	}
	b := appendString([]byte(`{"application":{"name":`), c.Name, maxNameBytes)
	b = appendField(b, "id", c.ID)
	b = appendField(b, "tier_name", c.TierName)
	b = appendField(b, "tier_id", c.TierID)
	b = appendField(b, "hostname", c.Hostname)
	b = appendMap(append(b, `,"properties":`...), c.Properties)
	b = appendMap(append(b, `,"values":`...), r.values)
	b = append(appendStrings(append(b, `,"filter_values":`...), r.filters), "}}\n"...)
	for _, m := range r.modules {
		if !m.isStandard() {
			b = appendString(append(b, `{"module":{"name":`...), m.name, maxKeyBytes)
			b = append(closeList(append(append(b, `,"events":[`...), m.events...), ']'), "}}\n"...)
		}
	}
	r.lines = b
	r.version++
	return r.lines, r.version
}

func appendMap(b []byte, values map[string]string) []byte {
	b = append(b, '{')
	for _, key := range slices.Sorted(maps.Keys(values)) {
		b = append(appendString(b, key, maxKeyBytes), ':')
		b = append(appendString(b, values[key], maxNameBytes), ',')
	}
	return closeList(b, '}')
}
