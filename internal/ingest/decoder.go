// Package ingest is the contract between the decoders of line protocols (elastic, apptelemetry) and the
// server that feeds them (stream), so that neither imports the other.
package ingest

// Decoder turns the lines of one stream into batches. It is never called
// concurrently, and must keep no reference to a line.
type Decoder interface {
	// Metadata takes the first line. An error ends the stream.
	Metadata(line []byte) error
	// Event adds a line to the batch. An error refuses that line alone, unless it is a stream.Refusal.
	Event(line []byte) error
	// Take returns the batch and starts an empty one.
	Take() Batch
}

// Copier is a [Decoder] in which a line can decode to far more than its size,
// as when each sample of a metricset gets a copy of all its tags.
type Copier interface {
	// Copied returns about how many bytes the last accepted line took in copies.
	Copied() int
}

// Named is a [Decoder] that knows whose stream it reads.
type Named interface {
	// Service returns the service of the metadata. It is called only after Metadata has succeeded.
	Service() string
}
