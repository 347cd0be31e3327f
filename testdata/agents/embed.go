// Package agents holds streams that real Elastic agents sent. Tests read them as files.
package agents

import "embed"

// Replayed are the streams that `spanfold demo` sends again.
//
//go:embed node-4.18.0-11.ndjson node-4.18.0-15.ndjson python-6.26.2-02.ndjson
var Replayed embed.FS
