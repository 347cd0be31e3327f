package elasticintakereceiver

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/elastic/schema"
)

// maxExplainedLine bounds the time that a request can spend in the schema validator.
const maxExplainedLine = 4 << 10

// protocol is the events intake.
type protocol struct {
	options elastic.Options
}

func (p protocol) NewDecoder(_ *http.Request, onRepair func(reason string)) ingest.Decoder {
	options := p.options
	options.OnRepair = onRepair
	return elastic.NewDecoder(options)
}

// Explain adds the schema's verdict where it says more than the decoder: what
// was found, which element of a list, or a further fault.
func (p protocol) Explain(line []byte, err error) string {
	message := err.Error()
	refusal, ok := errors.AsType[*elastic.Error](err)
	// A field with no dot means that the line as a whole is at fault, and the schema has nothing to add to that.
	if !ok || !strings.Contains(refusal.Field, ".") || len(line) > maxExplainedLine {
		return message
	}
	validate := schema.Validate
	if elastic.IsVersion3(line) {
		validate = schema.ValidateV3
	}
	verdict := validate(line)
	if verdict == nil || verdict.Error() == message {
		return message
	}
	if rule, sameField := strings.CutPrefix(verdict.Error(), refusal.Field+": "); sameField {
		return fmt.Sprintf("%s (schema: %s)", message, rule)
	}
	if p.options.Strict {
		return fmt.Sprintf("%s (schema: %v)", message, verdict)
	}
	return message // the other fault may be one that is mended, and would mislead
}
