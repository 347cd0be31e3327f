// Package stream is the HTTP server of both receivers. It takes streams of newline-delimited JSON events,
// checks credentials, answers clients and shuts down in order. What a line means is up to a [Protocol].
//
// The packages below it each do one step: ndjson splits a body into lines, admission bounds the memory of all
// streams, batching hands events to the pipelines, and receiverfactory makes a server a Collector receiver.
package stream
