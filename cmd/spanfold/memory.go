package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strconv"
	"strings"
	"time"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"go.opentelemetry.io/collector/confmap"
)

const (
	// minHeadroom is the least that may be allocated between two garbage collections. Go's
	// default is the size of the live heap, which is so small here that it collects all the time.
	minHeadroom = 64 << 20
	// A process that allocates less than quietBytesPerSecond gives memory back, once there is minReleased of it.
	quietBytesPerSecond, minReleased = 1 << 20, 8 << 20
	// minMemoryLimit is what the runtime needs at rest. Under it, it would do nothing but collect.
	minMemoryLimit = 32 << 20
	// containerPercentage leaves the rest to the program's code and to SQLite, which Go does not count.
	containerPercentage = 80
)

// paceCollections spends memory to save time under load, and gives it back when
// the load ends. It yields to GOGC.
func paceCollections() {
	if os.Getenv("GOGC") == "" {
		keepHeadroom(struct{}{})
		go releaseWhenQuiet()
	}
}

// keepHeadroom runs after each collection. A fixed GOGC that gave as much would multiply a large heap too.
func keepHeadroom(struct{}) {
	debug.SetGCPercent(gcPercent(sumOfMetrics("/gc/heap/live:bytes", "/gc/scan/stack:bytes", "/gc/scan/globals:bytes")))
	// The next collection finds this object unreachable. Holding a pointer gives it an allocation of its own.
	runtime.AddCleanup(new(*byte), keepHeadroom, struct{}{})
}

// releaseWhenQuiet does not wait the minutes that the runtime would.
func releaseWhenQuiet() {
	var before uint64
	for range time.Tick(time.Second) {
		allocated, live := sumOfMetrics("/gc/heap/allocs:bytes"), sumOfMetrics("/gc/heap/live:bytes")
		held := sumOfMetrics("/memory/classes/heap/objects:bytes", "/memory/classes/heap/free:bytes")
		// A collection costs by the live heap, so the gain must grow with it.
		if allocated-before < quietBytesPerSecond && held > live+max(minReleased, live/8) {
			runtime.GC() // a sync.Pool lets go of its contents only at the second collection
			debug.FreeOSMemory()
		}
		before = allocated
	}
}

func sumOfMetrics(names ...string) (sum uint64) {
	samples := make([]metrics.Sample, len(names))
	for i, name := range names {
		samples[i].Name = name
	}
	metrics.Read(samples)
	for _, sample := range samples {
		sum += sample.Value.Uint64()
	}
	return sum
}

func gcPercent(live uint64) int {
	const smallestHeap = 4 << 20 // the runtime's, which it scales by the percentage too
	return int(max(100, 100*minHeadroom/max(live, smallestHeap)))
}

// memoryLimit makes the runtime collect garbage before memory_limiter, which counts
// garbage too, would refuse data, and before a container's limit is reached.
// It changes no configuration, and yields to GOMEMLIMIT.
type memoryLimit struct{}

func (memoryLimit) Convert(_ context.Context, conf *confmap.Conf) error {
	if os.Getenv("GOMEMLIMIT") != "" {
		return nil
	}
	// Each is 0 where it is unknown or there is no limit.
	container, _ := memlimit.FromCgroup()
	machine, _ := memlimit.FromSystem()
	debug.SetMemoryLimit(memoryLimitFor(conf, container, machine))
	return nil
}

func memoryLimitFor(conf *confmap.Conf, container, machine uint64) int64 {
	limit, total := float64(math.MaxInt64/2), float64(machine)
	if container > 0 {
		total = float64(container)
		limit = min(limit, total*containerPercentage/100)
	}
	for _, id := range idsInPipelines(conf, "processors") {
		if componentType, _, _ := strings.Cut(id, "/"); componentType != "memory_limiter" {
			continue
		}
		if soft := softLimit(settings{conf: conf}.sub("processors::"+id), total); soft > 0 {
			limit = min(limit, soft)
		}
	}
	return int64(max(limit, minMemoryLimit))
}

// softLimit is the heap at which a memory_limiter begins to refuse, by that processor's rules.
func softLimit(limiter settings, total float64) float64 {
	number := func(key string) float64 {
		value, _ := strconv.ParseFloat(fmt.Sprint(limiter.conf.Get(limiter.prefix+key)), 64) // the processor reports what is no number
		return value
	}
	limit, spike := number("limit_mib")*(1<<20), number("spike_limit_mib")*(1<<20)
	if limit == 0 {
		limit, spike = number("limit_percentage")*total/100, number("spike_limit_percentage")*total/100
	}
	if spike == 0 {
		spike = limit / 5
	}
	return limit - spike
}
