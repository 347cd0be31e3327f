package stream

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/ingest"
)

// serverKey finds the Server in the context of each of its requests.
type serverKey struct{}

// SenderOf returns a request's sender, as far as its head tells.
func (s *Server) SenderOf(r *http.Request) health.Sender {
	return health.Sender{Receiver: s.settings.ID.String(), Client: health.ClientOf(r.UserAgent())}
}

// countMisdirected notes data that came to a wrong path, which is a usual reason for seeing none.
func countMisdirected(r *http.Request, message string) {
	s, served := r.Context().Value(serverKey{}).(*Server)
	if served && r.Method == http.MethodPost {
		health.Process.Count(s.SenderOf(r), health.Counts{FailedRequests: 1}, "POST "+cut([]byte(r.URL.Path), maxDocumentSize)+": "+message)
	}
}

// nameSender takes the service from the metadata. Call it before the first event, while no other goroutine uses the session.
func (st *session) nameSender() {
	if named, ok := st.decoder.(ingest.Named); ok {
		st.sender.Service = named.Service()
	}
}

// countDelivery may be called on any goroutine.
func (st *session) countDelivery(events, accepted int, err error) {
	health.Process.Count(st.sender, health.Counts{Accepted: accepted, Refused: events - accepted}, DeliveryProblem(events, accepted, err))
}

// DeliveryProblem words why a pipeline did not take all of a batch's events. It is empty if it did.
func DeliveryProblem(events, accepted int, err error) string {
	switch {
	case err != nil:
		return err.Error()
	case accepted < events:
		return "the receiver is in no pipeline for one of the signals that were sent"
	}
	return ""
}
