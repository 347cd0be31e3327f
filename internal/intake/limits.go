package intake

const (
	// maxDepth is how deep a line's objects and arrays may nest.
	maxDepth = 256
	// maxValueDepth is how deep a free-form attribute stays structured; below
	// that it is JSON text, since OTLP consumers limit their recursion.
	maxValueDepth = 16
	// maxExtraFields and maxExtraBytes bound an event's unknown fields and the
	// values set aside, together.
	maxExtraFields = 128
	maxExtraBytes  = 64 << 10
	// maxExtraUserBytes is their share under the metadata's user, which is
	// copied to every event.
	maxExtraUserBytes = 256
	// maxRepairs is how many of an event's repairs are named and counted.
	maxRepairs = 64
	// maxDottedPathBytes is how far objects are flattened into dotted keys.
	maxDottedPathBytes = 128
	// maxCopiedValues and maxCopiedBytes bound what a line can multiply: a
	// metricset's attributes by its samples, and the metadata by the services
	// of one batch.
	maxCopiedValues = 500_000
	maxCopiedBytes  = 64 << 20
	// maxNestedEvents is how many spans and metricsets a transaction of
	// version 3 may hold. A page load has a few hundred.
	maxNestedEvents = 5000
	// rememberedTransactions is how many start times outlive their batch, for
	// spans that come later with only a relative start.
	rememberedTransactions = 16
	// rememberedErrors is how many of a stream's latest errors can give their type to a failed span.
	rememberedErrors = 16
	// rememberedStacks is how many stack traces of a batch are recognised when they come again.
	rememberedStacks = 32
)
