package model

import (
	"hash/maphash"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// OTLP's span flags for where the parent is.
const (
	flagSaysIfRemote = 0x100
	flagRemoteParent = 0x200
)

// Entry says whether a span starts a request, as far as the span alone can tell.
type Entry uint8

const (
	// NoRoot is a span inside a request.
	NoRoot Entry = iota
	// Root starts a request, whatever its parent is.
	Root
	// RootUnlessNested starts a request, unless its parent is known and [Nests] it.
	RootUnlessNested
)

// EntryOf classifies a span. SDKs often flag a remote parent as local, so a server's or consumer's
// span is not ruled out by its flags. Only Elastic's agents say reliably what a transaction is.
func EntryOf(span ptrace.Span) Entry {
	const remote = flagSaysIfRemote | flagRemoteParent
	if parent := span.ParentSpanID(); parent.IsEmpty() || parent == span.SpanID() || span.Flags()&remote == remote {
		return Root
	}
	if span.Kind() != ptrace.SpanKindServer && span.Kind() != ptrace.SpanKindConsumer {
		return NoRoot
	}
	if _, isElastic := span.Attributes().Get("elastic.type"); isElastic {
		return NoRoot
	}
	return RootUnlessNested
}

// MayBeRoot reports whether a span starts a request, or does so until its parent says otherwise.
func MayBeRoot(span ptrace.Span) bool { return EntryOf(span) != NoRoot }

// Nests reports whether a parent makes a RootUnlessNested span part of its own request, as a
// handler does that polls a queue. A client or producer hands the work to another request.
func Nests(parentKind ptrace.SpanKind, parent, child ResourceID) bool {
	return parent == child && parentKind != ptrace.SpanKindClient && parentKind != ptrace.SpanKindProducer
}

// ResourceID is equal for resources with the same attributes, in any order. It holds within one process.
type ResourceID uint64

var resourceSeed = maphash.MakeSeed()

// IdentifyResource returns the id of a resource.
func IdentifyResource(resource pcommon.Resource) (id ResourceID) {
	for key, value := range resource.Attributes().All() {
		id += ResourceID(maphash.Comparable(resourceSeed, [2]string{key, value.AsString()}))
	}
	return id
}
