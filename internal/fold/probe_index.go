package fold

import (
	"context"
	"math/bits"

	"github.com/spanfold/spanfold/internal/fold/expr"
)

// triggers returns some of which an occurrence must have one to give a hit, or nil if there are none.
func (p *probe) triggers(ofEvent bool) (needed []expr.Trigger) {
	for _, c := range p.conditions {
		if c.IsOfEvent() == ofEvent {
			needed = expr.Narrower(needed, c.Triggers())
		}
	}
	needsValue := p.record == recordValue || p.record == recordMatch || p.record == recordCalls
	if needsValue && p.value != nil {
		needed = expr.Narrower(needed, p.value.Triggers())
	}
	return needed
}

// probeIndex finds the probes that an occurrence may match, so that the others cost it nothing.
type probeIndex struct {
	probes []*probe
	// always has a bit for each probe with no trigger.
	always []uint64
	byName map[string][]int
	byKey  map[string]*keyProbes
	// sketches spares most attributes the lookup in byKey.
	sketches [256]bool
}

type keyProbes struct {
	present []int
	byText  map[string][]int
}

func sketch(key string) byte {
	if key == "" {
		return 0
	}
	return byte(31*len(key)) + key[len(key)-1]
}

func (f *Folder) newProbeIndex(probes []*probe, ofEvent bool) *probeIndex {
	x := &probeIndex{probes: probes, always: make([]uint64, (len(probes)+63)/64), byName: map[string][]int{}, byKey: map[string]*keyProbes{}}
	for i, p := range probes {
		triggers := p.triggers(ofEvent)
		// After scrubbing, a note may stand for the attribute that a probe needs.
		if triggers == nil || len(f.secrets) > 0 {
			x.always[i/64] |= 1 << (i % 64)
			continue
		}
		for _, t := range triggers {
			x.add(t, i)
		}
	}
	return x
}

func (x *probeIndex) add(t expr.Trigger, probe int) {
	if t.IsName {
		x.byName[t.Text] = append(x.byName[t.Text], probe)
		return
	}
	of := x.byKey[t.Key]
	if of == nil {
		of = &keyProbes{byText: map[string][]int{}}
		x.byKey[t.Key], x.sketches[sketch(t.Key)] = of, true
	}
	if t.Text == "" {
		of.present = append(of.present, probe)
	} else {
		of.byText[t.Text] = append(of.byText[t.Text], probe)
	}
}

// runIndexed runs the probes that the occurrence triggers, in their order.
func (e *extraction) runIndexed(ctx context.Context, x *probeIndex) {
	e.triggered = append(e.triggered[:0], x.always...)
	mark := func(probes []int) {
		for _, i := range probes {
			e.triggered[i/64] |= 1 << (i % 64)
		}
	}
	if len(x.byName) > 0 {
		mark(x.byName[e.Name()])
	}
	for key, value := range e.Attributes.All() {
		if !x.sketches[sketch(key)] {
			continue
		}
		if of := x.byKey[key]; of != nil {
			mark(of.present)
			mark(of.byText[value.Str()])
		}
	}
	for word, rest := range e.triggered {
		for ; rest != 0; rest &= rest - 1 {
			e.run(ctx, x.probes[64*word+bits.TrailingZeros64(rest)])
		}
	}
}
