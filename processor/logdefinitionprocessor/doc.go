//go:generate mdatagen metadata.yaml

// Package logdefinitionprocessor folds the spans of each request into the columns of log
// definitions, and adds those to the request's spans as they pass.
package logdefinitionprocessor
