// Package apppackage reads app.telemetry packages, which give the modules of an
// application colours, an order, and better names and formats for their events.
package apppackage

import (
	"maps"
	"slices"
	"strings"
)

// Application is the registration of an application. As a pattern, an empty
// field matches every value.
type Application struct {
	Name, ID, TierName, TierID string
}

// Matches reports whether pattern p covers the application.
func (p Application) Matches(application Application) bool {
	return (p.Name == "" || p.Name == application.Name) &&
		(p.ID == "" || p.ID == application.ID) &&
		(p.TierName == "" || p.TierName == application.TierName) &&
		(p.TierID == "" || p.TierID == application.TierID)
}

// String lists the fields that are set.
func (p Application) String() string {
	var parts []string
	for _, field := range [][2]string{{"name", p.Name}, {"id", p.ID}, {"tier_name", p.TierName}, {"tier_id", p.TierID}} {
		if field[1] != "" {
			parts = append(parts, field[0]+"="+field[1])
		}
	}
	if parts == nil {
		return "every application"
	}
	return strings.Join(parts, ", ")
}

// Event replaces what an application registered. An empty field replaces nothing.
type Event struct {
	Name            string
	DisplayTemplate string // for eventformat.DisplayName
	Format          string // for eventformat.Parse
}

// Module is what packages say of a module. It is shared: read it only.
type Module struct {
	Name         string
	Color        string // "#rrggbb" or ""
	Followers    []string
	Applications []Application // patterns; none means every application
	Events       map[int64]Event
}

// Package is one zip file or folder.
type Package struct {
	Path                                   string
	ID, Name, Description, Version, Author string
	Modules                                []*Module
}

// Set holds loaded packages. A nil Set is empty.
type Set struct {
	packages []*Package
	modules  map[string][]*Module
}

func newSet(packages []*Package) *Set {
	set := &Set{packages: packages, modules: map[string][]*Module{}}
	for _, pkg := range packages {
		for _, module := range pkg.Modules {
			set.modules[module.Name] = append(set.modules[module.Name], module)
		}
	}
	for _, modules := range set.modules {
		slices.SortStableFunc(modules, func(a, b *Module) int { return min(len(a.Applications), 1) - min(len(b.Applications), 1) })
	}
	return set
}

// Packages returns the packages in the order of their loading.
func (s *Set) Packages() []*Package {
	if s == nil {
		return nil
	}
	return s.packages
}

// Module returns what the packages say of an application's module, or nil.
// Where several entries apply, one that names applications wins for whatever it
// sets, and otherwise the later one.
func (s *Set) Module(application Application, name string) *Module {
	if s == nil {
		return nil
	}
	var result *Module
	for _, module := range s.modules[name] {
		if module.appliesTo(application) {
			result = overlay(result, module)
		}
	}
	return result
}

func (m *Module) appliesTo(application Application) bool {
	for _, pattern := range m.Applications {
		if pattern.Matches(application) {
			return true
		}
	}
	return len(m.Applications) == 0
}

func overlay(below, above *Module) *Module {
	if below == nil {
		return above
	}
	merged := *above
	if merged.Color == "" {
		merged.Color = below.Color
	}
	if len(merged.Followers) == 0 {
		merged.Followers = below.Followers
	}
	merged.Events = make(map[int64]Event, len(below.Events)+len(above.Events))
	maps.Copy(merged.Events, below.Events)
	maps.Copy(merged.Events, above.Events)
	return &merged
}
