package elastic

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/pmetric"
)

const (
	delta      = pmetric.AggregationTemporalityDelta
	cumulative = pmetric.AggregationTemporalityCumulative
)

// builtInSums are the agents' own counters, which they send with no type.
var builtInSums = map[string]pmetric.AggregationTemporality{
	"span.self_time.count": delta, "span.self_time.sum.us": delta,
	"transaction.breakdown.count": delta,
	"transaction.duration.count":  delta, "transaction.duration.sum.us": delta,
	"transaction.self_time.count": delta, "transaction.self_time.sum.us": delta,

	"golang.heap.allocations.mallocs": cumulative, "golang.heap.allocations.frees": cumulative,
	"golang.heap.gc.total_count": cumulative, "golang.heap.gc.total_pause.ns": cumulative,
	"jvm.gc.count": cumulative, "jvm.gc.time": cumulative, "jvm.gc.alloc": cumulative,
	"clr.gc.count": cumulative, "clr.gc.time": delta,
	"ruby.gc.count": cumulative, "ruby.gc.time": cumulative, "ruby.heap.allocations.total": cumulative,
}

// temporalityOf is unspecified for a gauge.
func temporalityOf(name, declaredKind, agent string) pmetric.AggregationTemporality {
	if temporality, ok := builtInSums[name]; ok {
		return temporality
	}
	switch {
	case declaredKind != "counter":
		return pmetric.AggregationTemporalityUnspecified
	case agent == "nodejs":
		// Its only counters come from its OpenTelemetry bridge, which exports deltas.
		return delta
	}
	return cumulative
}

// declaredUnits holds the intake's units that UCUM spells differently. Its
// percent is a fraction of 1.
var declaredUnits = map[string]string{"percent": "1", "byte": "By", "nanos": "ns", "micros": "us", "m": "min"}

var (
	unitsBySuffix = map[string]string{"bytes": "By", "pct": "1", "ns": "ns", "us": "us", "ms": "ms"}
	builtInUnits  = map[string]string{
		"system.memory.total": "By", "system.memory.actual.free": "By", "system.process.memory.size": "By",
		"golang.heap.allocations.total": "By", "golang.heap.allocations.allocated": "By",
		"golang.heap.allocations.idle": "By", "golang.heap.allocations.active": "By",
		"golang.heap.system.total": "By", "golang.heap.system.obtained": "By",
		"golang.heap.system.stack": "By", "golang.heap.system.released": "By",
		"golang.heap.gc.next_gc_limit": "By", "golang.heap.gc.cpu_fraction": "1",
		"jvm.gc.time": "ms", "jvm.gc.alloc": "By", "ruby.gc.time": "s", "clr.gc.time": "ms",
		"clr.gc.gen0size": "By", "clr.gc.gen1size": "By", "clr.gc.gen2size": "By", "clr.gc.gen3size": "By",
		"faas.duration": "ms", "faas.billed_duration": "ms", "faas.coldstart_duration": "ms", "faas.timeout": "ms",
	}
)

func unitOf(name, declared string) string {
	if declared != "" {
		if unit, ok := declaredUnits[declared]; ok {
			return unit
		}
		return declared
	}
	if unit, ok := unitsBySuffix[name[strings.LastIndexByte(name, '.')+1:]]; ok && strings.Contains(name, ".") {
		return unit
	}
	if strings.HasPrefix(name, "jvm.memory.") {
		return "By"
	}
	return builtInUnits[name]
}
