package elasticintakereceiver

import (
	"errors"
	"net/http"

	"github.com/spanfold/spanfold/internal/intake"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// protocol is version 2 of the events intake.
type protocol struct {
	strict bool
}

func (p protocol) NewDecoder(_ *http.Request, onRepair func(reason string)) ndjson.Decoder {
	return intake.NewDecoder(intake.Options{Strict: p.strict, OnRepair: onRepair})
}

func (protocol) Reason(err error) string {
	if refusal, ok := errors.AsType[*intake.Error](err); ok {
		return refusal.Reason
	}
	return "invalid"
}

func (p protocol) Explain(_ []byte, err error) string {
	return err.Error()
}
