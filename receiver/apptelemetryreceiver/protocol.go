package apptelemetryreceiver

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/apptelemetry"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// protocol is version 1 of the events route.
type protocol struct {
	packages   *apppackage.Set
	startTimes *starttime.Tracker
}

func (p protocol) NewDecoder(_ *http.Request, onRepair func(reason string)) ingest.Decoder {
	return apptelemetry.NewDecoder(apptelemetry.Options{Packages: p.packages, OnRepair: onRepair, StartTimes: p.startTimes})
}

// Role knows a line by its only key.
func (protocol) Role(line []byte) stream.Role {
	var scan jsonscan.Scanner
	scan.Reset(line, 1)
	scan.EnterObject()
	switch kind, _ := scan.NextKey(); string(kind) {
	case "application":
		return stream.RoleMetadata
	case "module":
		return stream.RoleRegistration
	}
	return stream.RoleEvent
}

// Explain has nothing to add: the decoder names the field and the rule.
func (protocol) Explain(_ []byte, err error) string { return err.Error() }
