// Package fold turns the spans of requests into the rows that log definitions
// describe. The rows depend on the set of spans and errors alone, never on their order,
// batching or repetition.
//
// A Folder extracts from each span the few Facts that rows need. A Trace
// collects them, works out which request each span belongs to, and gives the rows.
package fold

import (
	"slices"
	"sync"

	"go.opentelemetry.io/collector/component"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model"
)

// Folder is a set of pools, compiled. It is safe for concurrent use.
type Folder struct {
	pools []*pool
	// slots are the kinds of hit that Facts can hold; a hit names its slot by index.
	slots []slot
	// cells is the number of slots whose hits are gathered for base rows.
	cells int

	// ofRoots has the probes of ofSpans too.
	ofRoots, ofSpans, ofEvents *probeIndex
	namedEventProbes           map[definition.Event][]*probe
	ofCalls, ofErrors          []*probe
	conditions                 []*expr.Condition
	// notes has the attribute of each condition, which keeps its verdict if scrubbing changes that.
	notes []string
	// readsCallee and errorsReadSpans are set where an expression needs work that is otherwise spared.
	readsCallee, errorsReadSpans bool
	sampleRates                  model.SampleRates

	// secrets are the probes of anonymized columns, those of left-out tables too.
	secrets []*probe
	key     *anonymize.Key

	baseRowsOnly bool
	// listsCalls has callSlot hold a hit for every call.
	listsCalls  bool
	callSlot    int
	onBadValue  func(*definition.Table, *definition.Column)
	extractions sync.Pool
	scratch     sync.Pool
}

// Option changes a Folder.
type Option func(*Folder)

// BaseRowsOnly leaves out the detail tables, and with them most of the state.
func BaseRowsOnly() Option {
	return func(f *Folder) { f.baseRowsOnly = true }
}

// HashWith gives anonymized columns their key. Without one they are NULL, and nothing is scrubbed.
func HashWith(key *anonymize.Key) Option {
	return func(f *Folder) { f.key = key }
}

// SampleRates gives the weights of requests whose sampler sends no rate.
func SampleRates(rates model.SampleRates) Option {
	return func(f *Folder) { f.sampleRates = rates }
}

// WithCalls gives each row of the built-in table its request's calls.
func WithCalls() Option {
	return func(f *Folder) { f.listsCalls = true }
}

// OnBadValue reports each value that did not fit its column's type and each
// expression that failed. The column is nil for a pool's or table's condition.
func OnBadValue(report func(*definition.Table, *definition.Column)) Option {
	return func(f *Folder) { f.onBadValue = report }
}

// New compiles pools. The error gives each wrong expression with its file and line.
func New(pools []*definition.Pool, settings component.TelemetrySettings, options ...Option) (*Folder, error) {
	f := &Folder{
		namedEventProbes: map[definition.Event][]*probe{},
		onBadValue:       func(*definition.Table, *definition.Column) {},
	}
	for _, option := range options {
		option(f)
	}
	language, err := expr.NewCompiler(settings)
	if err != nil {
		return nil, err
	}
	c := compiler{folder: f, language: language}
	c.addStandardSlots()
	if f.listsCalls {
		f.callSlot = c.addSlot(gatherAll)
	}
	for _, pool := range pools {
		c.addPool(pool)
	}
	if err := language.Faults.Err(); err != nil {
		return nil, err
	}
	f.ofRoots = f.newProbeIndex(slices.Concat(c.rootProbes, c.spanProbes), false)
	f.ofSpans, f.ofEvents = f.newProbeIndex(c.spanProbes, false), f.newProbeIndex(c.eventProbes, true)
	f.conditions, f.readsCallee, f.errorsReadSpans = language.Conditions, language.ReadsCallee, language.ErrorsReadSpans
	for _, condition := range f.conditions {
		f.notes = append(f.notes, noteKey("when", condition.Text))
	}
	return f, nil
}
