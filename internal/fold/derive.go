package fold

import (
	"math"
	"strconv"

	"github.com/spanfold/spanfold/internal/definition"
)

// derive fills in the columns that are computed from the stored values of others.
func (f *Folder) derive(of *table, values []Value) {
	for _, i := range of.derived {
		col := &of.columns[i]
		if col.Formula != nil {
			values[i] = f.formulaValue(of, col, values)
			continue
		}
		parent, storage := values[col.inputs[0]], of.columns[col.inputs[0]].Storage()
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

func (f *Folder) formulaValue(of *table, col *column, values []Value) Value {
	inputs := col.inputs
	// NaN stands for NULL, which it spreads as SQL would.
	var evaluate func(*definition.Formula) float64
	evaluate = func(part *definition.Formula) float64 {
		if part.Operator != 0 {
			left := evaluate(part.Left)
			return apply(part.Operator, left, evaluate(part.Right))
		}
		if part.Column == "" {
			return part.Number
		}
		input := values[inputs[0]]
		inputs = inputs[1:]
		if input.Null {
			return math.NaN()
		}
		return input.Float + float64(input.Int) // only one of them is set
	}
	result := evaluate(col.Formula)
	if math.IsNaN(result) {
		return null
	}
	if col.Storage() == definition.Integer {
		result = math.Round(result)
	}
	value, fits := convert(result+0, col.Column) // adding 0 turns -0 into 0
	if !fits {
		f.onBadValue(of.definition, col.Column)
	}
	col.toUnit(&value)
	return value
}

func apply(operator byte, left, right float64) float64 {
	switch {
	case operator == '+':
		return left + right
	case operator == '-':
		return left - right
	case operator == '*':
		return left * right
	case right == 0:
		return math.NaN()
	}
	return left / right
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
