// Package schema states the rules of the Elastic APM intake as JSON Schemas,
// and checks single lines against them. That is far slower than decoding them:
// it is for explanations and tests, not for every event.
package schema

import (
	_ "embed" // for the schemas

	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

var (
	//go:embed v2.json
	source string
	//go:embed v3.json
	sourceV3 string

	rules   = linerule.NewSchema("urn:spanfold:intake:v2", source, "metadata, transaction, span, error, metricset or log")
	rulesV3 = linerule.NewSchema("urn:spanfold:intake:v3", sourceV3, "m, x or e")
)

// Validate checks one line of a stream: metadata or an event. Its error names
// one field at fault, always the same one, and the rule that it breaks.
// Validate is safe for concurrent use.
func Validate(line []byte) error { return rules.Validate(line) }

// ValidateV3 is Validate for version 3 of the RUM intake.
func ValidateV3(line []byte) error { return rulesV3.Validate(line) }
