package fold

import (
	"strconv"

	"github.com/spanfold/spanfold/internal/definition"
)

// derive fills in the columns that are computed from the stored value of another.
func (f *Folder) derive(of *table, values []Value) {
	for _, i := range of.derived {
		col := &of.columns[i]
		parent, storage := values[col.parent], of.columns[col.parent].Storage()
		if parent.Null {
			continue
		}
		var value Value
		var fits bool
		if col.Pattern == nil {
			value, fits = f.derivedValue(category(parent, storage, col.Categories), col)
		} else if part, found := matchedGroup(textOf(parent, storage), col.Column); found {
			value, fits = f.derivedValue(part, col)
		} else {
			continue
		}
		if !fits {
			f.onBadValue(of.definition, col.Column)
		}
		col.toUnit(&value)
		values[i] = value
	}
}

func (f *Folder) derivedValue(found any, col *column) (Value, bool) {
	if col.Anonymized && !col.ofHash {
		return f.hash(found, col.Column).value(col.Column)
	}
	return convert(found, col.Column)
}

// category counts from 1.
func category(value Value, storage definition.Storage, splitPoints []float64) int64 {
	number := value.Float
	if storage != definition.Real {
		number = float64(value.Int)
	}
	class := int64(1)
	for _, point := range splitPoints {
		if number > point {
			class++
		}
	}
	return class
}

func matchedGroup(text string, col *definition.Column) (string, bool) {
	match := col.Pattern.FindStringSubmatchIndex(text)
	if match == nil || match[2*col.Group] < 0 {
		return "", false
	}
	return text[match[2*col.Group]:match[2*col.Group+1]], true
}

func textOf(value Value, storage definition.Storage) string {
	switch storage {
	case definition.Text:
		return value.Str
	case definition.Real:
		return strconv.FormatFloat(value.Float, 'f', -1, 64)
	case definition.Boolean:
		return strconv.FormatBool(value.Int != 0)
	case definition.Time:
		return TimeText(value.Int)
	case definition.Integer:
	}
	return strconv.FormatInt(value.Int, 10)
}
