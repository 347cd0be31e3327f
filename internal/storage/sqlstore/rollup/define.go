package rollup

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// flaggedLayout returns the layout that the catalog's flags ask for.
func flaggedLayout(ctx context.Context, s *sqldb.Session, table int64, view string) (*Layout, error) {
	l := &Layout{Table: table, View: view, Version: layoutVersion, Totals: []Field{
		{Kind: fieldRows, Storage: definition.Integer, Name: "count"},
		{Kind: fieldWeight, Column: definition.ColumnWeight, Storage: definition.Real, Name: "weighted_count"},
	}}
	return l, s.QueryTemplate(ctx, "select_flags", nil, sqldb.Params{table}, func(rows *sql.Rows) error {
		column := Field{Kind: fieldDimension}
		var dimension bool
		var m definition.Measure
		err := rows.Scan(&column.ID, &column.Column, &column.Storage, &dimension, &m.Sum, &m.Count, &m.Min, &m.Max, &m.Percentiles)
		if dimension {
			l.Dimensions = append(l.Dimensions, column)
		}
		if m.Percentiles {
			l.Percentiles = append(l.Percentiles, column.Column)
		}
		l.addMeasure(column, m, s.DB.Traits().SumsOverflow)
		return err
	})
}

// ReadLayouts returns the layouts of all base tables, also of those that this process does not define.
func ReadLayouts(ctx context.Context, s *sqldb.Session) ([]*Layout, error) {
	var layouts []*Layout
	err := s.QueryTemplate(ctx, "select_layouts", nil, nil, func(rows *sql.Rows) error {
		var text []byte
		if err := rows.Scan(&text); err != nil {
			return err
		}
		l := &Layout{}
		layouts = append(layouts, l)
		return json.Unmarshal(text, l)
	})
	return layouts, err
}

func saveLayout(ctx context.Context, s *sqldb.Session, l *Layout) error {
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	return s.Exec(ctx, "save_layout", l.Table, string(text))
}

// Define makes the view of a base table's statistics, anew if the catalog's flags have changed.
func Define(ctx context.Context, s *sqldb.Session, table int64, view string) error {
	wanted, err := flaggedLayout(ctx, s, table, view)
	if err != nil {
		return err
	}
	layouts, err := ReadLayouts(ctx, s)
	if err != nil {
		return err
	}
	for _, old := range layouts {
		if old.Table == table {
			wanted.Archived, wanted.EarlyUntil = old.Archived, old.EarlyUntil
			if old.View == view && slices.Equal(old.Fields(), wanted.Fields()) {
				if slices.Equal(old.Percentiles, wanted.Percentiles) {
					return nil
				}
				return recompute(ctx, s, wanted)
			}
		}
		if old.View != "" && (old.Table == table || strings.EqualFold(old.View, view)) {
			if err := dropView(ctx, s, old); err != nil {
				return err
			}
		}
	}
	if err := MakeWayFor(ctx, s, view); err != nil {
		return err
	}
	if err := widenArchive(ctx, s, wanted); err != nil {
		return err
	}
	if err := s.RunTemplate(ctx, "create_statistics", wanted); err != nil {
		return err
	}
	if wanted.isBuiltIn() && len(layouts) == 0 {
		if err := s.RunTemplate(ctx, "create_calls_view", wanted); err != nil {
			return err
		}
	}
	return recompute(ctx, s, wanted)
}

// recompute saves a layout, and marks all chunks that have its table's rows.
func recompute(ctx context.Context, s *sqldb.Session, l *Layout) error {
	if err := s.RunTemplate(ctx, "mark_all", l); err != nil {
		return err
	}
	return saveLayout(ctx, s, l)
}

// MakeWayFor drops the view of that name if it is one that came after the first release, when definitions could already have the name.
func MakeWayFor(ctx context.Context, s *sqldb.Session, name string) error {
	name = strings.ToLower(name)
	if name != "errors" && name != "calls_statistics" {
		return nil
	}
	return s.RunTemplate(ctx, "drop_view", &Layout{View: name})
}

// dropView frees a view's name. A database with grants hands them on to the next view that create_statistics makes.
func dropView(ctx context.Context, s *sqldb.Session, l *Layout) error {
	if err := s.RunTemplate(ctx, "set_view_aside", l); err != nil {
		return err
	}
	l.View = ""
	return saveLayout(ctx, s, l)
}

// widenArchive gives the archive the fields that it lacks. It never loses one.
func widenArchive(ctx context.Context, s *sqldb.Session, l *Layout) error {
	if len(l.Archived) == 0 {
		if err := s.RunTemplate(ctx, "create_archive", l); err != nil {
			return err
		}
	}
	added := slices.DeleteFunc(l.Fields(), func(p Field) bool { return slices.Contains(l.Archived, p.Field()) })
	if len(added) == 0 {
		return nil
	}
	for _, p := range added {
		l.Archived = append(l.Archived, p.Field())
	}
	return s.RunTemplate(ctx, "widen_archive", struct {
		Table int64
		Added []Field
	}{Table: l.Table, Added: added})
}
