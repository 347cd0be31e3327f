package cta

import "github.com/spanfold/spanfold/internal/model"

// calls returns, for each callable in depth-first order, the call that it counts as. Most have no type.
func (t *Trace) calls() []model.Call {
	type surroundings struct {
		typesBelow    model.CallType
		belowDatabase bool
	}
	calls := make([]model.Call, len(t.callables))
	around := make([]surroundings, len(t.callables))
	// callers has the index of each callable's parent in its request, or -1.
	callers := make([]int, len(t.callables))
	var path []int
	for i, c := range t.callables {
		path = append(path[:c.traceDepth], i)
		calls[i], callers[i] = model.CallOf(c.span), -1
		if c.parent != nil && !c.isRoot {
			caller := path[c.traceDepth-1]
			callers[i], around[i].belowDatabase = caller, around[caller].belowDatabase || calls[caller].Type == model.Database
		}
	}
	for i := len(calls) - 1; i >= 0; i-- {
		if caller := callers[i]; caller >= 0 {
			around[caller].typesBelow |= around[i].typesBelow | calls[i].Type
		}
		if !model.CountsAsCall(calls[i].Type, around[i].typesBelow, around[i].belowDatabase) {
			calls[i] = model.Call{}
		}
	}
	return calls
}
