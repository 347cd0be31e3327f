package api

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/storage"
)

// inspectTimeout is short, since the status matters most when the database hangs.
const inspectTimeout = 3 * time.Second

// StatusSource is what the status is made of.
type StatusSource struct {
	Reader storage.Reader
	// Database names the reader's database as a store in Registry would.
	Database string
	// Registry knows the components of this process.
	Registry *health.Registry
	// Endpoints returns the host:port of each intake port of this process.
	Endpoints func() []string
}

// Status says whether data arrives and is stored, and if not, why.
type Status struct {
	// Findings are sentences for people, the gravest first.
	Findings []StatusFinding `json:"findings"`
	// Ready is false while a database of this process refuses senders.
	Ready bool `json:"ready"`
	// Since is when this process began to count.
	Since    time.Time             `json:"since"`
	Database DatabaseStatus        `json:"database"`
	Stores   []health.StoreStatus  `json:"stores"`
	Senders  []health.SenderStatus `json:"senders"`
}

// DatabaseStatus describes the database that the viewer reads.
type DatabaseStatus struct {
	Location string `json:"location"`
	// Empty says that no writer has set it up.
	Empty bool `json:"empty"`
	// Error is why it cannot be read.
	Error string `json:"error,omitempty"`
	storage.State
	// NewestRequest is when the newest stored request started, by its sender's clock.
	NewestRequest time.Time `json:"newest_request,omitzero"`
}

// Status never fails: a database that cannot be read is one of its findings.
func (s StatusSource) Status(ctx context.Context) Status {
	status := Status{Database: s.inspect(ctx), Since: s.Registry.Started()}
	status.Ready, status.Stores, status.Senders = s.Registry.Ready(), s.Registry.Stores(), s.Registry.Senders()
	status.Findings = diagnose(status, s.Endpoints(), time.Now())
	return status
}

// Serve answers with the status as JSON.
func (s StatusSource) Serve(w http.ResponseWriter, r *http.Request) error {
	return writeJSON(w, http.StatusOK, s.Status(r.Context()))
}

func (s StatusSource) inspect(ctx context.Context) DatabaseStatus {
	ctx, cancel := context.WithTimeout(ctx, inspectTimeout)
	defer cancel()
	status := DatabaseStatus{Location: s.Database}
	var err error
	status.State, err = storage.Inspect(ctx, s.Reader)
	if err == nil {
		status.NewestRequest, err = s.newestRequest(ctx)
	}
	switch {
	case errors.Is(err, storage.ErrEmpty):
		status.Empty = true
	case err != nil && ctx.Err() != nil:
		status.Error = "it did not answer within " + inspectTimeout.String()
	case err != nil:
		status.Error = err.Error()
	}
	return status
}

func (s StatusSource) newestRequest(ctx context.Context) (time.Time, error) {
	catalog, err := s.Reader.Catalog(ctx)
	if err != nil {
		return time.Time{}, err
	}
	requests := catalog.Pool(definition.BuiltIn)
	if requests == nil {
		return time.Time{}, storage.ErrEmpty
	}
	extent, err := s.Reader.Extent(ctx, requests.Base)
	return extent.Newest, err
}
