package health

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// MaxVersions is how many of a range's versions, the busiest, are looked at.
	MaxVersions = 24
	// maxDeploys is how many are returned: the latest.
	maxDeploys = 12
	// A version that runs beside others may be missing from a step by chance. It is new only if this many
	// of its requests were to be expected in the time without it, and back only if that many were.
	missedWhenNew, missedWhenBack = 5, 15
)

// Deploy is the moment from which a service answered with a version that it did not have just before.
type Deploy struct {
	Time    time.Time
	Version string
	// Previous is the version that had the most requests just before.
	Previous string
}

// Deploys returns the deploys in statistics of a selection by service_version, the earliest first.
func Deploys(ctx context.Context, reader storage.Reader, selection storage.Selection, byVersion storage.Statistics) ([]Deploy, error) {
	var deploys []Deploy
	for _, group := range byVersion.Groups {
		if group.Value.IsNull() {
			continue
		}
		for _, step := range arrivals(group.Series, byVersion.Series) {
			deploys = append(deploys, Deploy{
				Time:    byVersion.Counted.From.Add(time.Duration(step) * byVersion.Step),
				Version: group.Value.String(), Previous: busiestBefore(byVersion.Groups, step),
			})
		}
	}
	byTime := func(a, b Deploy) int { return a.Time.Compare(b.Time) }
	slices.SortFunc(deploys, byTime)
	deploys = deploys[max(len(deploys)-maxDeploys, 0):]
	for i := range deploys {
		err := deploys[i].findFirstRequest(ctx, reader, selection, byVersion.Step)
		if err != nil {
			return nil, fmt.Errorf("finding the first request of version %s: %w", deploys[i].Version, err)
		}
	}
	slices.SortFunc(deploys, byTime)
	return deploys, nil
}

// arrivals returns the steps in which a version comes, or comes back.
func arrivals(version, all storage.Series) (steps []int) {
	var own, meanwhile, absent float64
	for i, totals := range version {
		if totals.Count > 0 {
			own += float64(totals.Count)
			meanwhile += float64(all[i].Count)
		}
	}
	least := float64(missedWhenNew)
	for i, totals := range version {
		if totals.Count == 0 {
			absent += float64(all[i].Count)
			continue
		}
		if absent*own/meanwhile >= least {
			steps = append(steps, i)
		}
		absent, least = 0, missedWhenBack
	}
	return steps
}

func busiestBefore(versions []storage.Group, step int) (name string) {
	var most int64
	for at := step - 1; at >= 0 && most == 0; at-- {
		for _, version := range versions {
			if version.Series != nil && version.Series[at].Count > most {
				name, most = version.Value.String(), version.Series[at].Count
			}
		}
	}
	return name
}

// findFirstRequest moves the time from the start of its step to the version's first request, unless retention has deleted that.
func (d *Deploy) findFirstRequest(ctx context.Context, reader storage.Reader, selection storage.Selection, step time.Duration) error {
	table := selection.Table
	selection.Range = storage.Range{From: d.Time, To: d.Time.Add(step)}
	selection.Conditions = append(slices.Clone(selection.Conditions), storage.Condition{
		Column: table.Column(definition.ColumnServiceVersion), Operator: storage.Equal, Values: []storage.Value{storage.TextValue(d.Version)},
	})
	search := storage.RowSearch{Selection: selection, Sort: table.Column(definition.ColumnStartTime), TextLimit: 1}
	return reader.EachRow(ctx, search, 1, func(row storage.Row) error {
		d.Time = row[table.Index(definition.ColumnStartTime)].Time()
		return nil
	})
}

// Sides splits a range at a moment, and leaves out the minute or bucket around it, which statistics cannot
// split. If that would leave nothing of a side, the side keeps it.
func Sides(whole storage.Range, at time.Time) (before, after storage.Range) {
	_, unit := whole.Counted()
	if whole.IsLong() {
		unit = time.Hour
	}
	before = storage.Range{From: whole.From, To: at.Truncate(unit)}
	after = storage.Range{From: at.Add(unit - 1).Truncate(unit), To: whole.To}
	if before.Length() <= 0 {
		before.To = at
	}
	if after.Length() <= 0 {
		after.From = at
	}
	return before, after
}
