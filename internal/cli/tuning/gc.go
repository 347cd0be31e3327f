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
	// A collection's cost grows with the live heap, most of which is the store's cache of traces.
	// So the headroom is headroomFactor times that heap, up to ampleHeadroom. A larger heap gets Go's default.
	headroomFactor, ampleHeadroom = 3, 192 << 20
	// A process that allocates less than quietBytesPerSecond gives memory back, once there is minReleased of it.
	quietBytesPerSecond, minReleased = 1 << 20, 8 << 20
)

// tuneGC collects garbage less often under load, and returns the memory when the load ends. Without it,
// intake to nop takes 1.40 times the CPU (docs/performance.md). It does nothing if GOGC is set.
func tuneGC() {
	if os.Getenv("GOGC") == "" {
		keepHeadroom(struct{}{})
		go releaseWhenQuiet()
	}
}

// keepHeadroom sets GOGC for the next collection, and runs again after it.
// A fixed GOGC that gave a small heap as much room would multiply a large heap too.
func keepHeadroom(struct{}) {
	debug.SetGCPercent(gcPercent(sumOfMetrics("/gc/heap/live:bytes", "/gc/scan/stack:bytes", "/gc/scan/globals:bytes")))
	// Go has no hook for the end of a collection, so this is the cleanup of an object that the next one frees.
	// The object is a pointer, since Go may pack small objects without pointers beside others that live on.
	runtime.AddCleanup(new(*byte), keepHeadroom, struct{}{})
}

// releaseWhenQuiet returns unused memory to the system a second after the load ends. The runtime would take minutes.
func releaseWhenQuiet() {
	var before uint64
	for range time.Tick(time.Second) {
		allocated, live := sumOfMetrics("/gc/heap/allocs:bytes"), sumOfMetrics("/gc/heap/live:bytes")
		held := sumOfMetrics("/memory/classes/heap/objects:bytes", "/memory/classes/heap/free:bytes")
		// A collection takes longer with a larger live heap, so it must then free more to be worth it.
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
	headroom := min(max(minHeadroom, headroomFactor*live), ampleHeadroom)
	return int(max(100, 100*headroom/max(live, smallestHeap)))
}
