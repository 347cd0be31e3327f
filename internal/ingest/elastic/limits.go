package elastic

const (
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
	// rememberedStacks and rememberedStackBytes bound the stack traces that are recognised when they come again.
	rememberedStacks     = 100
	rememberedStackBytes = 1 << 20
)
