package query

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/store"
)

const (
	// MaxRecordedCount is where counting a session's requests ends.
	MaxRecordedCount = 1000
	// Applications are looked for in the latest maxSearchedResources, until maxRegistrations are found.
	maxSearchedResources, maxRegistrations = 5000, 200
	// maxFilterValues bounds those offered for one application.
	maxFilterValues = 1000
)

// Application is a tier of an app.telemetry application that has sent data.
type Application struct {
	Name         string   `json:"name"`
	Tier         string   `json:"tier"`
	FilterValues []string `json:"filter_values"`
}

// Applications returns the applications seen lately, by name, and whether a limit may have left something out.
func Applications(ctx context.Context, tx *store.Tx) (applications []Application, cut bool, err error) {
	type key struct{ name, tier string }
	filters, registrations := map[key]map[string]bool{}, 0
	// Agents and OpenTelemetry SDKs name their SDK, and app.telemetry applications do not.
	err = tx.Query(ctx, `SELECT service_name, attributes FROM (
			SELECT service_name, attributes, used_at FROM spanfold_resources ORDER BY used_at DESC LIMIT $1) r
		WHERE service_name IS NOT NULL AND attributes LIKE '%"service.namespace":%' AND attributes NOT LIKE '%"telemetry.sdk.name":%'
		ORDER BY used_at DESC LIMIT $2`, []any{maxSearchedResources, maxRegistrations}, func(rows *sql.Rows) error {
		var service string
		var attributes []byte
		if err := rows.Scan(&service, &attributes); err != nil {
			return err
		}
		registrations++
		application, ok := applicationOf(service, attributes)
		if !ok {
			return nil
		}
		k := key{application.Name, application.Tier}
		if filters[k] == nil {
			filters[k] = map[string]bool{}
		}
		for _, value := range application.FilterValues {
			if value != "" && len(filters[k]) < maxFilterValues {
				filters[k][value] = true
			}
			cut = cut || value != "" && !filters[k][value]
		}
		return nil
	})
	applications = make([]Application, 0, len(filters))
	for k, values := range filters {
		applications = append(applications, Application{k.name, k.tier, append([]string{}, slices.Sorted(maps.Keys(values))...)})
	}
	slices.SortFunc(applications, func(a, b Application) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Tier, b.Tier)) })
	return applications, cut || registrations == maxRegistrations, err
}

// applicationOf reads a registration from a resource, and reports whether it is one.
func applicationOf(service string, attributes []byte) (a Application, ok bool) {
	var values map[string]json.RawMessage
	if json.Unmarshal(attributes, &values) != nil {
		return a, false
	}
	// What is missing or of another type stays empty.
	_ = json.Unmarshal(values["service.namespace"], &a.Name)
	_ = json.Unmarshal(values[attrs.TierName], &a.Tier)
	_ = json.Unmarshal(values[attrs.FilterValues], &a.FilterValues)
	return a, a.Tier == "" && service == a.Name || service == a.Name+"/"+a.Tier
}

// CountRecorded returns how many stored requests a session recorded, or MaxRecordedCount+1 for more than that.
func CountRecorded(ctx context.Context, tx *store.Tx, id string) (count int, err error) {
	// The order keeps PostgreSQL to the index.
	err = tx.Query(ctx, `SELECT count(*) FROM (SELECT 1 FROM spanfold_recorded WHERE recording = $1 ORDER BY start_ns LIMIT $2) r`,
		[]any{id, MaxRecordedCount + 1}, func(rows *sql.Rows) error { return rows.Scan(&count) })
	return count, err
}

// RecordedRequest is the root span of a request that a session recorded.
type RecordedRequest struct {
	TraceID  string        `json:"trace_id"`
	SpanID   string        `json:"span_id"`
	Start    time.Time     `json:"start_time"`
	Service  string        `json:"service_name"`
	Name     string        `json:"request_name"`
	Duration time.Duration `json:"duration_ns"`
	Failed   bool          `json:"failed"`
}

// ErrRecordedCursor refuses a cursor that Recorded did not return.
var ErrRecordedCursor = errors.New("before must be the value of next in an earlier answer")

// Recorded returns a page of a session's requests, the latest first. The cursor is empty for the
// first page, and next is empty on the last.
func Recorded(ctx context.Context, tx *store.Tx, id, cursor string, limit int) (requests []RecordedRequest, next string, err error) {
	const cursorFormat = "%d.%d.%d"
	var start, trace, span int64 = math.MaxInt64, math.MaxInt64, 0
	if cursor != "" {
		if _, err := fmt.Sscanf(cursor, cursorFormat, &start, &trace, &span); err != nil {
			return nil, "", ErrRecordedCursor
		}
	}
	requests = []RecordedRequest{}
	err = tx.Query(ctx, `SELECT r.start_ns, r.trace, r.span_id, t.trace_id, coalesce(o.service_name, ''), s.name, s.duration_ns, s.status
		FROM (SELECT start_ns, trace, span_id FROM spanfold_recorded WHERE recording = $1 AND (start_ns, trace, span_id) < ($2, $3, $4)
			ORDER BY start_ns DESC, trace DESC, span_id DESC LIMIT $5) r
		JOIN spanfold_traces t ON t.id = r.trace
		JOIN spanfold_spans s ON s.trace = r.trace AND s.span_id = r.span_id
		LEFT JOIN spanfold_resources o ON o.id = s.resource_id
		ORDER BY r.start_ns DESC, r.trace DESC, r.span_id DESC`, []any{id, start, trace, span, limit + 1}, func(rows *sql.Rows) error {
		if len(requests) == limit {
			next = fmt.Sprintf(cursorFormat, start, trace, span)
			return nil
		}
		var r RecordedRequest
		var status ptrace.StatusCode
		err := rows.Scan(&start, &trace, &span, &r.TraceID, &r.Service, &r.Name, &r.Duration, &status)
		r.SpanID = fmt.Sprintf("%016x", uint64(span))
		r.Start, r.Duration, r.Failed = time.Unix(0, start).UTC(), max(r.Duration, 0), status == ptrace.StatusCodeError
		requests = append(requests, r)
		return err
	})
	return requests, next, err
}
