package apptelemetry

// v1.schema.json and docs/limits.md state these too.
const (
	// maxDepth is how deep a line's objects and arrays may nest.
	maxDepth = 32

	// The latest time and two offsets add up to less than an int64 of nanoseconds.
	maxMicroseconds = 7e15
	maxNanoseconds  = 1e18

	// Names and formats are in characters. They are repeated on every event.
	maxNameLength   = 1024
	maxFormatLength = 4096

	// What a stream may register in all.
	maxModules         = 1024
	maxRegistered      = 50_000
	maxRegisteredBytes = 8 << 20

	// maxEvents bounds a context's events, and so how deep its blocks nest.
	maxEvents   = 100_000
	maxCalls    = 100_000
	maxParams   = 256
	maxSessions = 1024

	// Past these the rest is dropped and counted, and the line is accepted.
	maxAttributes   = 128
	maxFilterValues = 1024

	// A reader that grew for a longer line is not pooled.
	maxPooledLine = 1 << 20
)

// The reasons for repairs, beside those of linerule.
const (
	repairUnclosed     = "unclosed_block"
	repairStrayLeave   = "stray_leave"
	repairUnknownBlock = "unknown_block"
	repairDuplicateID  = "duplicate_id"
)
