package health

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// Clients choose the names and cause the messages, so all of them are bounded.
const (
	// MaxSenders is the number of senders past which the longest silent one is forgotten.
	MaxSenders      = 1000
	maxNameBytes    = 128
	maxProblemBytes = 600
)

// Sender is a service as one receiver sees it. Its instances count together.
type Sender struct {
	// Receiver is the receiver's id in the configuration.
	Receiver string `json:"receiver"`
	// Service is empty for a request that was refused before it named one.
	Service string `json:"service"`
	// Client is the first product of the User-Agent header; see [ClientOf].
	Client string `json:"client"`
}

// ClientOf returns the first word of a User-Agent, such as apm-agent-java/1.55.1. The rest may identify a person.
func ClientOf(userAgent string) string {
	product, _, _ := strings.Cut(userAgent, " ")
	return product
}

// Counts count events as their sender does: lines of a stream, or OTLP's spans, log records and data points.
type Counts struct {
	Accepted int `json:"accepted"`
	// Repaired events had a fault that was mended. They count as accepted or refused too.
	Repaired int `json:"repaired"`
	// Refused events were invalid, or no pipeline took them.
	Refused int `json:"refused"`
	// FailedRequests ended early. Their unread events are in no count.
	FailedRequests int `json:"failed_requests"`
}

// SenderStatus is what a sender has sent since the process started.
type SenderStatus struct {
	Sender
	Counts
	LastSeen     time.Time `json:"last_seen"`
	LastAccepted time.Time `json:"last_accepted,omitzero"`
	// Problem is why an event or a request was last refused.
	Problem   string    `json:"problem,omitempty"`
	ProblemAt time.Time `json:"problem_at,omitzero"`
}

// Count adds to a sender's counts. problem is empty if nothing was refused.
func (r *Registry) Count(sender Sender, counts Counts, problem string) {
	sender.Service, sender.Client = cut(sender.Service, maxNameBytes), cut(sender.Client, maxNameBytes)
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	status := r.senders[sender]
	if status == nil {
		status = r.add(sender)
	}
	status.Accepted += counts.Accepted
	status.Repaired += counts.Repaired
	status.Refused += counts.Refused
	status.FailedRequests += counts.FailedRequests
	status.LastSeen = now
	if counts.Accepted > 0 {
		status.LastAccepted = now
	}
	if problem != "" {
		status.Problem, status.ProblemAt = strings.Clone(cut(problem, maxProblemBytes)), now
	}
}

func (r *Registry) add(sender Sender) *SenderStatus {
	if len(r.senders) >= MaxSenders {
		r.forgetLongestSilent()
	}
	// The names may be parts of a large buffer, which they would keep alive.
	sender.Service, sender.Client = strings.Clone(sender.Service), strings.Clone(sender.Client)
	status := &SenderStatus{Sender: sender}
	r.senders[sender] = status
	return status
}

func (r *Registry) forgetLongestSilent() {
	var oldest *SenderStatus
	for _, status := range r.senders {
		if oldest == nil || status.LastSeen.Before(oldest.LastSeen) {
			oldest = status
		}
	}
	delete(r.senders, oldest.Sender)
}

// Senders returns a copy of all senders' counts, ordered by service.
func (r *Registry) Senders() []SenderStatus {
	r.mu.Lock()
	all := make([]SenderStatus, 0, len(r.senders))
	for _, status := range r.senders {
		all = append(all, *status)
	}
	r.mu.Unlock()
	slices.SortFunc(all, func(a, b SenderStatus) int {
		return cmp.Or(cmp.Compare(a.Service, b.Service), cmp.Compare(a.Receiver, b.Receiver), cmp.Compare(a.Client, b.Client))
	})
	return all
}

// cut shortens text to at most limit bytes of valid UTF-8.
func cut(text string, limit int) string {
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}
