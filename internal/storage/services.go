package storage

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// The JSON names in this package are members of the viewer's API, and so never change.

// MaxServices is the most services that a [ServiceList] has.
const MaxServices = 500

// ServiceQuery asks about one service, or with an empty name about all.
type ServiceQuery struct {
	Range   Range
	Service string
}

// ServiceList is services, the busiest first.
type ServiceList struct {
	// Services is never nil.
	Services []*Service
	// Counted is the range whose requests were counted: the query's, widened as for [Statistics].
	Counted Range
	// Truncated tells that a limit may have left services or instances out.
	Truncated bool
}

// Service is what one service.name has sent. The name is empty for data that has none.
type Service struct {
	Name         string   `json:"name"`
	Application  string   `json:"application,omitempty"`
	Tier         string   `json:"tier,omitempty"`
	Versions     []string `json:"versions,omitempty"`
	Environments []string `json:"environments,omitempty"`
	// Instances has the most recently seen first.
	Instances []Instance `json:"instances,omitempty"`
	// Requests and Failed count stored requests, without their weights.
	Requests int64   `json:"requests"`
	Failed   int64   `json:"failed"`
	MeanMS   float64 `json:"mean_ms"`
	// A backend leaves the weighted figures to package api, which takes them from the statistics.
	WeightedRequests float64  `json:"weighted_requests"`
	WeightedFailed   float64  `json:"weighted_failed"`
	P50              *float64 `json:"p50,omitempty"`
	P95              *float64 `json:"p95,omitempty"`
}

// Instance is a process of a service, as far as its resource tells it from the others.
type Instance struct {
	ID          string `json:"id,omitempty"`
	Name        string `json:"name,omitempty"`
	Host        string `json:"host,omitempty"`
	PID         string `json:"pid,omitempty"`
	Version     string `json:"version,omitempty"`
	Environment string `json:"environment,omitempty"`
	Agent       string `json:"agent,omitempty"`
	// LastSeen trails the last arrival of its data by at most ten minutes.
	LastSeen time.Time `json:"last_seen"`
}

// Label is a short name of the instance, or empty if nothing names it.
func (i Instance) Label() string {
	label := cmp.Or(i.Name, i.Host)
	if i.PID != "" {
		return strings.TrimSpace(label + " pid " + i.PID)
	}
	if i.Name == "" && i.ID != label {
		return strings.TrimSpace(fmt.Sprintf("%s %.20s", label, i.ID))
	}
	return label
}

// CallSample is who calls whom in a range. Despite its name, which the API has fixed, it covers all of the range.
type CallSample struct {
	// Traces is the number of stored requests whose calls were counted.
	Traces int `json:"traces"`
	// Calls has the most frequent first, and is never nil.
	Calls []*Call `json:"calls"`
}

// Call is what one service asked of another, or of a database, queue or host.
type Call struct {
	Caller string `json:"caller"`
	Callee string `json:"callee"`
	// Kind is service, database, queue or host.
	Kind   string  `json:"kind"`
	Count  int64   `json:"count"`
	Failed int64   `json:"failed"`
	MeanMS float64 `json:"mean_ms"`
	// Count, Failed and MeanMS are of the stored calls, and the following are weighted.
	WeightedCount  float64  `json:"weighted_count"`
	WeightedFailed float64  `json:"weighted_failed"`
	TotalMS        float64  `json:"total_ms"`
	P95            *float64 `json:"p95,omitempty"`
	// TraceID and SpanID are those of an example.
	TraceID string `json:"trace_id"`
	SpanID  string `json:"span_id"`
}
