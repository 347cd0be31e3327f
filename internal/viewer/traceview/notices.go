package traceview

import (
	"time"

	"github.com/spanfold/spanfold/cta"
)

const (
	// maxNotices bounds each kind of notice.
	maxNotices = 5
	// Sync marks shift nearly every callee a little. A shift under leastShiftNoticed is only in the span's details.
	leastShiftNoticed = time.Millisecond
)

// traceNotices say where the page differs from what the agents measured.
type traceNotices struct {
	Dropped []droppedNotice
	Shifted []shiftNotice
	// MoreDropped counts the further requests with dropped spans, and MoreShifted the further shifted services.
	MoreDropped, MoreShifted int
}

// droppedNotice is a request whose agent did not send all spans.
type droppedNotice struct {
	Root *treeSpan
	cta.Dropped
}

// shiftNotice is a service whose times were moved. Root is its request that was moved most.
type shiftNotice struct {
	Root    *treeSpan
	By      time.Duration
	Earlier bool
}

func (t *callTree) notices() traceNotices {
	var dropped []droppedNotice
	var shifted []shiftNotice
	placeOfService := map[string]int{}
	for _, span := range t.spans {
		if !span.IsRequest() {
			continue
		}
		if lost := span.Dropped(); lost.Spans > 0 {
			dropped = append(dropped, droppedNotice{Root: span, Dropped: lost})
		}
		shift := span.SubTrace().ClockShift()
		notice := shiftNotice{Root: span, By: shift.Abs(), Earlier: shift < 0}
		place, known := placeOfService[span.Lane.Service]
		switch {
		case notice.By < leastShiftNoticed:
		case !known:
			placeOfService[span.Lane.Service] = len(shifted)
			shifted = append(shifted, notice)
		case notice.By > shifted[place].By:
			shifted[place] = notice
		}
	}
	return traceNotices{
		Dropped: dropped[:min(len(dropped), maxNotices)], MoreDropped: max(len(dropped)-maxNotices, 0),
		Shifted: shifted[:min(len(shifted), maxNotices)], MoreShifted: max(len(shifted)-maxNotices, 0),
	}
}
