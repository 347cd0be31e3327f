package admission

import "fmt"

// freeMetadataBytes is what each stream may keep without drawing on the shared memory. It is many times an
// ordinary agent's metadata, so such an agent is never refused for what other streams hold.
const freeMetadataBytes = 32 << 10

// MetadataError says why a stream may not keep a line.
type MetadataError struct {
	// Temporary is true if the line would fit once other streams have ended.
	Temporary bool
	size      int
	limit     string
}

func (e *MetadataError) Error() string {
	return fmt.Sprintf("the stream's metadata would take about %d bytes of memory, %s", e.size, e.limit)
}

// MetadataQuota accounts for the lines that one stream's decoder keeps until the stream ends.
// It never waits for memory, because other streams may hold theirs for as long as they stay open.
type MetadataQuota struct {
	shared    Semaphore
	anonymous bool

	metadata, registrations int // estimated sizes
	held                    int // of shared
}

// NewMetadataQuota returns one stream's account. An anonymous stream gets none of the shared
// memory, or strangers could take it all from the agents.
func NewMetadataQuota(shared Semaphore, anonymous bool) MetadataQuota {
	return MetadataQuota{shared: shared, anonymous: anonymous}
}

// Replace accounts for a line that replaces the stream's metadata. Its error is a [MetadataError].
func (q *MetadataQuota) Replace(line []byte) error {
	q.metadata = max(q.metadata, DecodedSize(line)) // the decoder may refuse the new line, and keep the old
	return q.acquire()
}

// Register accounts for a line that is kept beside all earlier ones. Its error is a [MetadataError].
func (q *MetadataQuota) Register(line []byte) error {
	q.registrations += DecodedSize(line)
	return q.acquire()
}

// MetadataSize is the estimated size of the metadata, without the registrations.
func (q *MetadataQuota) MetadataSize() int { return q.metadata }

func (q *MetadataQuota) acquire() error {
	total := q.metadata + q.registrations
	need := total - freeMetadataBytes - q.held
	switch {
	case need <= 0:
		return nil
	case q.anonymous:
		return &MetadataError{size: total, limit: fmt.Sprintf("and the limit for anonymous clients is %d", freeMetadataBytes)}
	case q.held+need > q.shared.Size():
		return &MetadataError{size: total, limit: fmt.Sprintf("and the limit is %d (max_metadata_bytes)", q.shared.Size())}
	}
	acquired := q.shared.TryAcquire(need)
	if !acquired {
		return &MetadataError{Temporary: true, size: total, limit: "and other streams hold the room for it (max_metadata_bytes)"}
	}
	q.held += need
	return nil
}

// Release gives back what the stream holds.
func (q *MetadataQuota) Release() {
	if q.held > 0 {
		q.shared.Release(q.held)
		q.held = 0
	}
}
