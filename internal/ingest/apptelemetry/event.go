package apptelemetry

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/slab"
)

// ending is what its end adds to a block's ENTER.
type ending struct {
	params          extent
	flags, sequence int32
	unclosed        bool
}

// writeEvent gives a span, span event or log record the attributes of its
// event. Each costs memory, so none is written that has its default.
func (r *reader) writeEvent(to pcommon.Map, described *description, e *event, end ending) {
	flags := e.flags | end.flags
	if e.role == entering {
		flags &^= blockEnds
	}
	var (
		hasParams      = e.params.len() > 0
		hasLeaveParams = end.params.len() > 0
		hasFormat      = described.Format != "" && (hasParams || hasLeaveParams)
		hasDisplay     = described.DisplayTemplate != ""
		hasLevel       = e.level != levelNormal
	)
	b := &r.builder
	r.slab.Reserve(b, 2+count(hasParams, hasLeaveParams, hasFormat, hasDisplay, hasDisplay, hasLevel,
		flags != 0, e.sequence != 0, end.sequence != 0, end.unclosed))
	r.slab.SetStr(slab.Append(b, attrs.Module), e.module.name)
	r.slab.SetInt(slab.Append(b, attrs.EventID), e.id)
	if hasParams {
		r.writeValues(slab.Append(b, attrs.Params), e.params)
	}
	if hasLeaveParams {
		r.writeValues(slab.Append(b, attrs.LeaveParams), end.params)
	}
	if hasFormat {
		r.slab.SetStr(slab.Append(b, attrs.Format), described.Format)
	}
	if hasDisplay {
		r.slab.SetStr(slab.Append(b, attrs.DisplayTemplate), described.DisplayTemplate)
		r.slab.SetStr(slab.Append(b, attrs.DisplayName), r.displayName(described, e.params, end.params))
	}
	if hasLevel {
		r.slab.SetInt(slab.Append(b, attrs.Level), int64(e.level))
	}
	if flags != 0 {
		r.slab.SetInt(slab.Append(b, attrs.Flags), int64(flags))
	}
	if e.sequence != 0 {
		r.slab.SetInt(slab.Append(b, attrs.Sequence), int64(e.sequence))
	}
	if end.sequence != 0 {
		r.slab.SetInt(slab.Append(b, attrs.LeaveSequence), int64(end.sequence))
	}
	if end.unclosed {
		slab.Append(b, attrs.Unclosed).SetBool(true)
	}
	b.UnsafeIntoMap(to)
}

// displayName takes each parameter from the ENTER, or else from the LEAVE.
func (r *reader) displayName(described *description, enter, leave extent) string {
	first, second := r.valuesIn(enter), r.valuesIn(leave)
	params := pcommon.NewSlice()
	params.EnsureCapacity(max(len(first), len(second)))
	for i := range max(len(first), len(second)) {
		if i < len(first) && (first[i].kind != nullValue || i >= len(second)) {
			r.write(params.AppendEmpty(), first[i])
		} else {
			r.write(params.AppendEmpty(), second[i])
		}
	}
	return eventformat.DisplayName(described.DisplayTemplate, described.Format, params)
}

func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}
