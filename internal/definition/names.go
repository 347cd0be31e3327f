package definition

import (
	"strings"
	"unicode"
)

// maxNameBytes is PostgreSQL's limit, held everywhere so that a definition
// works with any database.
const maxNameBytes = 63

// systemColumns are in every PostgreSQL table. They are refused in any case, since a query that
// leaves out the quotes would read the system's column.
var systemColumns = []string{"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"}

// foldName gives names that SQLite would take for the same one the same form.
func foldName(name string) string { return strings.ToLower(name) }

// names is a set of SQL names that must not clash, with what took each.
type names map[string]string

// claim takes a name for a table or column, which owner describes.
func (n names) claim(name, owner string, at Position, faults *Faults) {
	switch earlier, taken := n[foldName(name)]; {
	case taken:
		faults.Add(at, "the name %q is taken by %s", name, earlier)
	case strings.TrimSpace(name) == "":
		faults.Add(at, "a name is missing")
	case len(name) > maxNameBytes:
		faults.Add(at, "the name %q has %d bytes; the limit is %d", name, len(name), maxNameBytes)
	case strings.ContainsFunc(name, unicode.IsControl):
		faults.Add(at, "the name %q has a control character", name)
	case strings.HasPrefix(foldName(name), ReservedPrefix):
		faults.Add(at, "the name %q starts with %s, which is reserved", name, ReservedPrefix)
	default:
		n[foldName(name)] = owner
	}
}

func checkTableNames(pools []*Pool, faults *Faults) {
	taken := names{}
	for _, pool := range pools {
		if strings.HasPrefix(foldName(pool.Base.Name), "sqlite_") {
			faults.Add(pool.Position, "the name %q starts with sqlite_, which is reserved; rename the file", pool.Base.Name)
		}
		for _, table := range pool.Tables() {
			taken.claim(table.Name, "a table at "+table.Position.String(), table.Position, faults)
		}
		taken.claim(pool.StatisticsName(), "the statistics of "+pool.Position.String(), pool.Position, faults)
	}
}

func checkColumnNames(table *Table, faults *Faults) {
	taken := names{}
	for _, name := range systemColumns {
		taken[name] = "a system column of PostgreSQL"
	}
	for _, column := range table.Columns {
		owner := "a standard column"
		if column.Included && !column.Standard {
			owner = "a column that include brings in"
		} else if !column.Standard {
			owner = "a column at " + column.Position.String()
		}
		taken.claim(column.Name, owner, column.Position, faults)
	}
}

// checkStatisticsNames covers the columns that dimensions and measures become.
func checkStatisticsNames(base *Table, faults *Faults) {
	const ours = "a standard column of the statistics"
	taken := names{"bucket": ours, "count": ours, "weighted_count": ours}
	for _, column := range base.Columns {
		owner := "the statistics of the column " + column.Name
		if column.Dimension {
			taken.claim(column.Name, owner, column.Position, faults)
		}
		measure := column.Measure
		suffixes := [...]string{"_sum", "_count", "_min", "_max"}
		for i, kept := range [...]bool{measure.Sum, measure.Count, measure.Min, measure.Max} {
			if kept {
				taken.claim(column.Name+suffixes[i], owner, column.Position, faults)
			}
		}
	}
}
