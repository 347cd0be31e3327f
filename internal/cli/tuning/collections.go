package tuning

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// minHeadroom is the least that may be allocated between two garbage collections. Go's
	// default is the size of the live heap, which is so small here that it collects all the time.
	minHeadroom = 64 << 20
	// A process that allocates less than quietBytesPerSecond gives memory back, once there is minReleased of it.
	quietBytesPerSecond, minReleased = 1 << 20, 8 << 20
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
