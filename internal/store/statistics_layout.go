package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
)

const saveLayout statement = "save_layout"

// layout says how the statistics of a base table are stored. It is kept in the database and read
// for each step, so that a collector with older definitions, or without the pool, still keeps them right.
type layout struct {
	Table int64
	// View is empty once the pool has another base table.
	View               string
	Dimensions, Totals []field
	// Archived names every field of the archive, those of earlier flags too.
	Archived []string
}

// field is one stored value of a group.
type field struct {
	Kind fieldKind
	// ID and Column are the source column's, in the catalog.
	ID      int64
	Column  string
	Storage definition.Storage
	// Name is a total's in the view. It is empty for a high half, which the low one takes along.
	Name string
}

type fieldKind string

const (
	fieldDimension fieldKind = "dimension"
	fieldRows      fieldKind = "rows"
	fieldWeight    fieldKind = "weight"
	fieldSum       fieldKind = "sum"
	fieldHigh      fieldKind = "high"
	fieldLow       fieldKind = "low"
	fieldCount     fieldKind = "count"
	fieldMin       fieldKind = "min"
	fieldMax       fieldKind = "max"
)

// Field is the field's column in the tables of statistics.
func (p field) Field() string { return fmt.Sprintf("%s%d", p.Kind, p.ID) }

// IsSum reports whether the field adds up a column's values.
func (p field) IsSum() bool {
	return p.Kind == fieldWeight || p.Kind == fieldSum || p.Kind == fieldHigh || p.Kind == fieldLow
}

// Merge names the SQL aggregate that makes one total of several.
func (p field) Merge() string {
	if p.Kind == fieldMin || p.Kind == fieldMax {
		return string(p.Kind)
	}
	return "sum"
}

// Fields returns the dimensions and then the totals.
func (l *layout) Fields() []field { return slices.Concat(l.Dimensions, l.Totals) }

// Sources names the columns that the fields read.
func (l *layout) Sources() []string {
	var names []string
	for _, p := range l.Fields() {
		if p.Kind != fieldRows && !slices.Contains(names, p.Column) {
			names = append(names, p.Column)
		}
	}
	return names
}

func (l *layout) addMeasure(column field, measure definition.Measure, inHalves bool) {
	add := func(flagged bool, kind fieldKind, storage definition.Storage, name string) {
		if flagged {
			l.Totals = append(l.Totals, field{kind, column.ID, column.Column, storage, name})
		}
	}
	inHalves = inHalves && column.Storage == definition.Integer
	add(measure.Sum && inHalves, fieldHigh, column.Storage, "")
	add(measure.Sum && inHalves, fieldLow, column.Storage, column.Column+"_sum")
	add(measure.Sum && !inHalves, fieldSum, column.Storage, column.Column+"_sum")
	add(measure.Count, fieldCount, definition.Integer, column.Column+"_count")
	add(measure.Min, fieldMin, column.Storage, column.Column+"_min")
	add(measure.Max, fieldMax, column.Storage, column.Column+"_max")
}

// flaggedLayout returns the layout that the catalog's flags ask for.
func (s *session) flaggedLayout(ctx context.Context, table int64, view string) (*layout, error) {
	l := &layout{Table: table, View: view, Totals: []field{
		{Kind: fieldRows, Storage: definition.Integer, Name: "count"},
		{Kind: fieldWeight, Column: definition.ColumnWeight, Storage: definition.Real, Name: "weighted_count"},
	}}
	return l, s.queryTemplate(ctx, "select_flags", nil, record{table}, func(rows *sql.Rows) error {
		column := field{Kind: fieldDimension}
		var dimension bool
		var m definition.Measure
		err := rows.Scan(&column.ID, &column.Column, &column.Storage, &dimension, &m.Sum, &m.Count, &m.Min, &m.Max)
		if dimension {
			l.Dimensions = append(l.Dimensions, column)
		}
		l.addMeasure(column, m, s.db.isFile())
		return err
	})
}

func (s *session) readLayouts(ctx context.Context) ([]*layout, error) {
	var layouts []*layout
	err := s.queryTemplate(ctx, "select_layouts", nil, nil, func(rows *sql.Rows) error {
		var text []byte
		if err := rows.Scan(&text); err != nil {
			return err
		}
		l := &layout{}
		layouts = append(layouts, l)
		return json.Unmarshal(text, l)
	})
	return layouts, err
}

func (s *session) saveLayout(ctx context.Context, l *layout) error {
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	return s.exec(ctx, saveLayout, l.Table, string(text))
}

// defineStatistics makes the view of a base table's statistics, anew if the catalog's flags have changed.
func (s *session) defineStatistics(ctx context.Context, table int64, view string) error {
	wanted, err := s.flaggedLayout(ctx, table, view)
	if err != nil {
		return err
	}
	layouts, err := s.readLayouts(ctx)
	if err != nil {
		return err
	}
	for _, old := range layouts {
		if old.Table == table {
			if old.View == view && slices.Equal(old.Fields(), wanted.Fields()) {
				return nil
			}
			wanted.Archived = old.Archived
		}
		if old.View != "" && (old.Table == table || strings.EqualFold(old.View, view)) {
			if err := s.dropView(ctx, old); err != nil {
				return err
			}
		}
	}
	if err := s.widenArchive(ctx, wanted); err != nil {
		return err
	}
	if err := s.runTemplate(ctx, "create_statistics", wanted); err != nil {
		return err
	}
	return s.saveLayout(ctx, wanted)
}

func (s *session) dropView(ctx context.Context, l *layout) error {
	if err := s.runTemplate(ctx, "drop_view", l); err != nil {
		return err
	}
	l.View = ""
	return s.saveLayout(ctx, l)
}

// widenArchive gives the archive the fields that it lacks. It never loses one.
func (s *session) widenArchive(ctx context.Context, l *layout) error {
	if len(l.Archived) == 0 {
		if err := s.runTemplate(ctx, "create_archive", l); err != nil {
			return err
		}
	}
	added := slices.DeleteFunc(l.Fields(), func(p field) bool { return slices.Contains(l.Archived, p.Field()) })
	if len(added) == 0 {
		return nil
	}
	for _, p := range added {
		l.Archived = append(l.Archived, p.Field())
	}
	return s.runTemplate(ctx, "widen_archive", struct {
		Table int64
		Added []field
	}{l.Table, added})
}
