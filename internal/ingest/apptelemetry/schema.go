package apptelemetry

import (
	_ "embed" // for v1.schema.json

	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

const lineKinds = "application, module, context, log or counter"

//go:embed v1.schema.json
var schemaSource string

var schema = linerule.NewSchema("urn:spanfold:apptelemetry:v1", schemaSource, lineKinds)

// Validate checks one line against the protocol's JSON Schema. Its error names
// one field at fault and the rule that it breaks. It is far slower than a
// Decoder, and safe for concurrent use.
func Validate(line []byte) error { return schema.Validate(line) }
