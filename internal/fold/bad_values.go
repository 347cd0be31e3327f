package fold

import (
	"sync"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
)

// LogBadValues returns a function for [OnBadValue] that warns once of each column.
// It never logs the value, which may be confidential.
func LogBadValues(logger *zap.Logger) func(*definition.Table, *definition.Column) {
	type place struct {
		table  *definition.Table
		column *definition.Column
	}
	var logged sync.Map
	return func(table *definition.Table, column *definition.Column) {
		_, seen := logged.LoadOrStore(place{table: table, column: column}, true)
		if seen {
			return
		}
		name, at := "", table.Position
		if column != nil {
			name, at = column.Name, column.Position
		}
		logger.Warn("A value does not fit its column's type, or an expression failed. Further cases are not logged.",
			zap.String("table", table.Name), zap.String("column", name), zap.Stringer("definition", at))
	}
}
