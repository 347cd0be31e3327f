package apppackage

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Describe lists the package's modules and events for a person, a line each.
func (p *Package) Describe() string {
	var out strings.Builder
	out.WriteString("package " + p.ID + details("name", p.Name, "version", p.Version, "author", p.Author) + "\n")
	for _, module := range p.Modules {
		fmt.Fprintf(&out, "  module %q%s\n", module.Name, details("color", module.Color))
		for _, application := range module.Applications {
			fmt.Fprintf(&out, "    applies to %s\n", application)
		}
		if len(module.Followers) > 0 {
			fmt.Fprintf(&out, "    followed by %s\n", strings.Join(module.Followers, ", "))
		}
		for _, id := range slices.Sorted(maps.Keys(module.Events)) {
			event := module.Events[id]
			fmt.Fprintf(&out, "    event %d%s\n", id,
				details("name", event.Name, "display name", event.DisplayTemplate, "format", event.Format))
		}
	}
	return out.String()
}

// details takes labels and values in turn, and leaves out the empty values.
func details(pairs ...string) string {
	var out strings.Builder
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			fmt.Fprintf(&out, ", %s %q", pair[0], pair[1])
		}
	}
	return out.String()
}
