package appevents

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/attrs"
	"github.com/spanfold/spanfold/internal/eventformat"
)

// ending is what its end adds to a block's ENTER.
type ending struct {
	params          extent
	flags, sequence int32
	unclosed        bool
}

// writeEvent gives a span, span event or log record the attributes of its
// event. Each costs an allocation, so none is written that has its default.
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
	b.EnsureCapacity(2 + count(hasParams, hasLeaveParams, hasFormat, hasDisplay, hasDisplay, hasLevel,
		flags != 0, e.sequence != 0, end.sequence != 0, end.unclosed))
	b.AppendEmpty(attrs.Module).SetStr(e.module.name)
	b.AppendEmpty(attrs.EventID).SetInt(e.id)
	if hasParams {
		r.writeValues(b.AppendEmpty(attrs.Params), e.params)
	}
	if hasLeaveParams {
		r.writeValues(b.AppendEmpty(attrs.LeaveParams), end.params)
	}
	if hasFormat {
		b.AppendEmpty(attrs.Format).SetStr(described.Format)
	}
	if hasDisplay {
		b.AppendEmpty(attrs.DisplayTemplate).SetStr(described.DisplayTemplate)
		b.AppendEmpty(attrs.DisplayName).SetStr(r.displayName(described, e.params, end.params))
	}
	if hasLevel {
		b.AppendEmpty(attrs.Level).SetInt(int64(e.level))
	}
	if flags != 0 {
		b.AppendEmpty(attrs.Flags).SetInt(int64(flags))
	}
	if e.sequence != 0 {
		b.AppendEmpty(attrs.Sequence).SetInt(int64(e.sequence))
	}
	if end.sequence != 0 {
		b.AppendEmpty(attrs.LeaveSequence).SetInt(int64(end.sequence))
	}
	if end.unclosed {
		b.AppendEmpty(attrs.Unclosed).SetBool(true)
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
