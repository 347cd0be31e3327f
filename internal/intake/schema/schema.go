// Package schema states the rules of the Elastic APM intake v2 as a JSON Schema,
// and checks single lines against it. That is far slower than decoding them:
// it is for explanations and tests, not for every event.
package schema

import (
	_ "embed" // for v2.json

	"github.com/spanfold/spanfold/internal/linerule"
)

//go:embed v2.json
var source string

var rules = linerule.NewSchema("urn:spanfold:intake:v2", source, "metadata, transaction, span, error, metricset or log")

// Validate checks one line of a stream: metadata or an event. Its error names
// one field at fault, always the same one, and the rule that it breaks.
// Validate is safe for concurrent use.
func Validate(line []byte) error { return rules.Validate(line) }
