package fold

import (
	"context"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// The value of a block's hit says which end of it this is.
const (
	blockStart = iota
	blockEnd
)

// record fills in a hit, and reports whether the match is an occurrence.
func (e *extraction) record(ctx context.Context, p *probe, h *hit) bool {
	switch e.folder.slots[p.slot].gather {
	case gatherFirst, gatherLast:
		// Of two spans that start together, the shorter most likely ran first.
		h.tie = e.sequence.or(func() int64 { return e.integer(attrs.Sequence, e.duration) })
	case gatherLongest:
		h.tie = e.timeInAllCalls() / e.callCount()
	default:
	}
	switch p.record {
	case recordValue, recordProperty:
		found := e.recordValue(ctx, p, h)
		if found && p.role == asCall && p.column.Take == definition.TakeSum {
			h.value = multiply(h.value, e.callCount())
		}
		return found
	case recordMatch:
		return p.value == nil || e.read(ctx, p) != nil
	case recordTrue:
		h.value = boolean(true)
	case recordVerdict:
		h.value = boolean(e.holds(ctx, p, p.verdict))
	case recordCalls:
		h.value.Int = e.callCount()
		return !p.column.HasValue() || e.read(ctx, p) != nil
	case recordOwnTime:
		h.value.Int = e.durationFor(p)
		return e.Number <= 0
	case recordEventTime:
		h.value.Int = e.at / int64(time.Microsecond)
	case recordBlockStart:
		h.value.Int, h.tie = blockStart, e.integer(attrs.Sequence, blockStart)
	case recordBlockEnd:
		h.at += e.duration
		h.value.Int, h.tie = blockEnd, e.integer(attrs.LeaveSequence, e.integer(attrs.Sequence, blockEnd))
	}
	return true
}

// callCount is above 1 for a compressed span.
func (e *extraction) callCount() int64 {
	if e.IsEvent() {
		return 1
	}
	return e.calls.or(func() int64 { return model.Calls(e.Span) })
}

func (e *extraction) timeInAllCalls() int64 {
	if e.IsEvent() {
		return 0
	}
	return e.timeInCalls.or(func() int64 { return model.TimeInCalls(e.Span) })
}

// durationFor takes a compressed span for several calls of its mean duration.
func (e *extraction) durationFor(p *probe) int64 {
	switch take := p.column.Take; {
	case take == definition.TakeSum || take == definition.TakeElapsed:
		return e.timeInAllCalls()
	case p.role == asCall || take == definition.TakeMin || take == definition.TakeMax || take == definition.TakeLongest:
		return e.timeInAllCalls() / e.callCount()
	}
	return e.duration
}

// multiply gives NULL for a product that does not fit.
func multiply(value Value, times int64) Value {
	product := Value{Null: value.Null, Int: value.Int * times, Float: value.Float * float64(times)}
	if product.Int/times != value.Int || !isFinite(product.Float) {
		return null
	}
	return product
}

func (e *extraction) integer(key string, missing int64) int64 {
	if value, ok := e.Attributes.Get(key); ok {
		return value.Int()
	}
	return missing
}

func (e *extraction) recordValue(ctx context.Context, p *probe, h *hit) bool {
	var present, fits bool
	if p.secret != nil {
		if found := e.outcomeOf(ctx, p); found != noValue {
			present = true
			h.value, fits = found.value(p.column)
		}
	} else if take := p.column.Take; take == definition.TakeDistinct || take == definition.TakeList {
		if found := e.read(ctx, p); found != nil {
			present = true
			h.value, fits = setValue(found, p.column.Length)
		}
	} else if e.readAsItIs(p, &h.value) {
		return true
	} else if found := e.read(ctx, p); found != nil {
		present = true
		h.value, fits = convert(found, p.column)
	}
	if !present {
		h.value = null
		// An event is a detail row even if it lacks the parameter.
		return p.table.Detail && p.column.Param > 0
	}
	if !fits {
		e.reportBadValue(p)
	}
	return true
}

// readAsItIs reads an attribute that is a text or an integer for a column of that type, and reports
// false for anything else. That is the usual case, and it saves the allocation of OTTL's form.
func (e *extraction) readAsItIs(p *probe, into *Value) bool {
	if p.value == nil {
		return false
	}
	switch value, ok := p.value.Attribute(&e.Occurrence); {
	case ok && value.Type() == pcommon.ValueTypeStr && p.column.Type == definition.TypeString:
		into.Str = cut(value.Str(), p.column.Length)
	case ok && value.Type() == pcommon.ValueTypeInt && p.column.Type == definition.TypeInteger:
		into.Int = value.Int()
	default:
		return false
	}
	return true
}

// read returns a probe's value in the form that OTTL has for it, or nil if there is none.
func (e *extraction) read(ctx context.Context, p *probe) any {
	switch {
	case p.record == recordProperty:
		if value, ok := expr.FirstOf(e.Resource.Resource().Attributes(), p.propertyKeys...); ok {
			return value.AsRaw()
		}
		return nil
	case p.value == nil:
		return keepBits(e.param(p.column.Param), p.column)
	case p.value.Comparison != nil:
		return e.holds(ctx, p, p.value.Comparison)
	}
	found, err := p.value.Read(ctx, &e.Occurrence)
	if err != nil {
		e.reportBadValue(p)
		return nil
	}
	return found
}

// keepBits lets an integer column take an unsigned parameter that was too
// large for an attribute, and so came as text. A sum of such would be wrong.
func keepBits(param any, column *definition.Column) any {
	if text, ok := param.(string); ok && column.Type == definition.TypeInteger && column.Take != definition.TakeSum {
		if unsigned, err := strconv.ParseUint(text, 10, 64); err == nil {
			return int64(unsigned)
		}
	}
	return param
}

// param returns the ENTER's parameter, or else the LEAVE's.
func (e *extraction) param(number int) any {
	for _, key := range [...]string{attrs.Params, attrs.LeaveParams} {
		params, ok := e.Attributes.Get(key)
		if ok && params.Type() == pcommon.ValueTypeSlice && number <= params.Slice().Len() {
			if found := params.Slice().At(number - 1).AsRaw(); found != nil {
				return found
			}
		}
	}
	return nil
}
