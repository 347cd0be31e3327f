// Package ndjson takes streams of newline-delimited JSON events over HTTP and
// hands them to a Collector pipeline. It knows framing, batching, answers and
// shutdown; what a line means is up to a [Decoder].
//
// [Reader] is the framing alone, and reads files as well.
package ndjson
