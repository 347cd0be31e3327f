package query

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/store"
)

const (
	// MaxErrorGroups is how many groups a list has, and maxCountedGroups how many it chooses them from.
	MaxErrorGroups   = 100
	maxCountedGroups = 2000
	// maxOccurrences is how many errors of a group are read.
	maxOccurrences = 25
	// maxStackBytes bounds a stack trace.
	maxStackBytes = 64 << 10
)

// ErrorGroup is the errors of a service with one type, and one message but for its numbers and ids.
type ErrorGroup struct {
	ID      string `json:"id"`
	Service string `json:"service"`
	Type    string `json:"type"`
	Pattern string `json:"pattern"`
	// Count and Trend are of the range, and Trend has the counts of its equal parts.
	Count int64   `json:"count"`
	Trend []int64 `json:"trend"`
	// FirstSeen and LastSeen are of all stored errors.
	FirstSeen time.Time `json:"first_seen"`
	LastSeen  time.Time `json:"last_seen"`
	// Latest is the newest error in the range, without its stack trace.
	Latest *Occurrence `json:"latest,omitempty"`

	key int64
}

// Occurrence is one error.
type Occurrence struct {
	Time    time.Time `json:"time"`
	Message string    `json:"message"`
	TraceID string    `json:"trace_id,omitempty"`
	SpanID  string    `json:"span_id,omitempty"`
	Host    string    `json:"host,omitempty"`
	Version string    `json:"version,omitempty"`
	Stack   string    `json:"stack_trace,omitempty"`
}

// ErrorFilter narrows a list of groups. An empty field admits all.
type ErrorFilter struct {
	Service string
	// Text is searched in the type and the pattern, whatever the case of ASCII letters.
	Text string
}

// errorsOfGroup selects the errors of g between $1 and $2. Whether there is one is asked with max:
// for EXISTS, PostgreSQL hopes for an early match in a scan of the table.
const errorsOfGroup = `FROM spanfold_errors e WHERE e.group_id = g.id AND e.time_ns >= $1 AND e.time_ns < $2`

// ErrorGroups returns the groups with the most errors in the range, and whether there are more.
func ErrorGroups(ctx context.Context, tx *store.Tx, r Range, filter ErrorFilter) (groups []ErrorGroup, cut bool, err error) {
	escaped := strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`).Replace(filter.Text)
	groups, err = readErrorGroups(ctx, tx, r, `(SELECT * FROM spanfold_error_groups g
		WHERE used_at >= $3 AND $4 IN ('', service_name) AND lower(type || ' ' || pattern) LIKE lower($5) ESCAPE '\'
		AND (SELECT max(e.time_ns) `+errorsOfGroup+`) IS NOT NULL ORDER BY used_at DESC LIMIT $6)`,
		r.usedSince(), filter.Service, "%"+escaped+"%", maxCountedGroups)
	if err != nil {
		return nil, false, err
	}
	slices.SortFunc(groups, func(a, b ErrorGroup) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), b.LastSeen.Compare(a.LastSeen), cmp.Compare(a.key, b.key))
	})
	if cut = len(groups) > MaxErrorGroups; cut {
		groups = groups[:MaxErrorGroups]
	}
	if err := readTrends(ctx, tx, r, groups, 24); err != nil {
		return nil, false, err
	}
	return groups, cut, readLatest(ctx, tx, r, groups)
}

// ErrorGroupByID returns a group with its newest errors in the range, or nil if there is no such group.
func ErrorGroupByID(ctx context.Context, tx *store.Tx, r Range, id string) (*ErrorGroup, []Occurrence, error) {
	key, err := strconv.ParseUint(id, 16, 64)
	if err != nil {
		return nil, nil, nil //nolint:nilerr // No group has such an id.
	}
	groups, err := readErrorGroups(ctx, tx, r, `(SELECT * FROM spanfold_error_groups g
		WHERE id = $3 AND (SELECT max(time_ns) FROM spanfold_errors WHERE group_id = g.id) IS NOT NULL)`, int64(key))
	if err != nil || len(groups) == 0 {
		return nil, nil, err
	}
	if err := readTrends(ctx, tx, r, groups, 60); err != nil {
		return nil, nil, err
	}
	occurrences, err := readOccurrences(ctx, tx, r, int64(key))
	return &groups[0], occurrences, err
}

func readErrorGroups(ctx context.Context, tx *store.Tx, r Range, source string, args ...any) ([]ErrorGroup, error) {
	from, to := r.nanos()
	groups := []ErrorGroup{}
	err := tx.Query(ctx, `SELECT g.id, g.service_name, g.type, g.pattern, (SELECT count(*) `+errorsOfGroup+`),
		(SELECT min(time_ns) FROM spanfold_errors WHERE group_id = g.id),
		(SELECT max(time_ns) FROM spanfold_errors WHERE group_id = g.id) FROM `+source+` g`,
		append([]any{from, to}, args...), func(rows *sql.Rows) error {
			var g ErrorGroup
			var first, last int64
			err := rows.Scan(&g.key, &g.Service, &g.Type, &g.Pattern, &g.Count, &first, &last)
			g.ID, g.FirstSeen, g.LastSeen = fmt.Sprintf("%016x", uint64(g.key)), time.Unix(0, first).UTC(), time.Unix(0, last).UTC()
			if g.Type != "" {
				// Python's agent starts the message with the type.
				g.Pattern = strings.TrimPrefix(g.Pattern, g.Type+": ")
			}
			groups = append(groups, g)
			return err
		})
	return groups, err
}

// placesOf is a table g of each group's place in the list and its id.
func placesOf(groups []ErrorGroup) string {
	places := make([]string, len(groups))
	for i, g := range groups {
		places[i] = fmt.Sprintf("(%d, CAST('%d' AS BIGINT))", i, g.key)
	}
	return "g (place, id) AS (VALUES " + strings.Join(places, ", ") + ")"
}

// readTrends counts each part in the index, which spares sorting the errors.
func readTrends(ctx context.Context, tx *store.Tx, r Range, groups []ErrorGroup, parts int) error {
	if len(groups) == 0 {
		return nil
	}
	from, to := r.nanos()
	step := (to-from-1)/int64(parts) + 1
	bounds := make([]string, parts)
	for i := range bounds {
		start := from + min(int64(i)*step, to-from)
		bounds[i] = fmt.Sprintf("(%d, %d, %d)", i, start, start+min(step, to-start))
	}
	for i := range groups {
		groups[i].Trend = make([]int64, parts)
	}
	return tx.Query(ctx, `WITH `+placesOf(groups)+`, p (part, first_ns, end_ns) AS (VALUES `+strings.Join(bounds, ", ")+`)
		SELECT g.place, p.part, (SELECT count(*) FROM spanfold_errors WHERE group_id = g.id AND time_ns >= p.first_ns AND time_ns < p.end_ns)
		FROM g CROSS JOIN p`, nil, func(rows *sql.Rows) error {
		var place, part, count int64
		err := rows.Scan(&place, &part, &count)
		groups[place].Trend[part] = count
		return err
	})
}

func readLatest(ctx context.Context, tx *store.Tx, r Range, groups []ErrorGroup) error {
	if len(groups) == 0 {
		return nil
	}
	from, to := r.nanos()
	join := `CROSS JOIN spanfold_errors l ON l.rowid = (SELECT e.rowid ` + errorsOfGroup + ` ORDER BY e.time_ns DESC LIMIT 1)`
	if tx.Postgres() {
		join = `CROSS JOIN LATERAL (SELECT e.* ` + errorsOfGroup + ` ORDER BY e.time_ns DESC LIMIT 1) l`
	}
	return tx.Query(ctx, `WITH `+placesOf(groups)+`
		SELECT g.place, l.time_ns, l.message, coalesce(l.trace_id, ''), coalesce(l.span_id, '') FROM g `+join,
		[]any{from, to}, func(rows *sql.Rows) error {
			var place, at int64
			var o Occurrence
			err := rows.Scan(&place, &at, &o.Message, &o.TraceID, &o.SpanID)
			o.Time = time.Unix(0, at).UTC()
			groups[place].Latest = &o
			return err
		})
}

func readOccurrences(ctx context.Context, tx *store.Tx, r Range, group int64) ([]Occurrence, error) {
	from, to := r.nanos()
	occurrences := []Occurrence{}
	err := tx.Query(ctx, `SELECT e.time_ns, e.message, coalesce(e.trace_id, ''), coalesce(e.span_id, ''),
		coalesce(r.attributes, '{}'), coalesce(k.attributes, '{}')
		FROM (SELECT * FROM spanfold_errors WHERE group_id = $1 AND time_ns >= $2 AND time_ns < $3 ORDER BY time_ns DESC LIMIT $4) e
		LEFT JOIN spanfold_resources r ON r.id = e.resource_id
		LEFT JOIN spanfold_attribute_sets k ON k.id = e.stack_id ORDER BY e.time_ns DESC`,
		[]any{group, from, to, maxOccurrences}, func(rows *sql.Rows) error {
			var o Occurrence
			var at int64
			var resource resourceFacts
			var stacks struct {
				Exception looseText `json:"exception.stacktrace"`
				Code      looseText `json:"code.stacktrace"`
			}
			err := rows.Scan(&at, &o.Message, &o.TraceID, &o.SpanID, fromJSON{&resource}, fromJSON{&stacks})
			o.Time, o.Host, o.Version = time.Unix(0, at).UTC(), string(resource.Host), string(resource.Version)
			if o.Stack = string(cmp.Or(stacks.Exception, stacks.Code)); len(o.Stack) > maxStackBytes {
				o.Stack = strings.ToValidUTF8(o.Stack[:maxStackBytes], "") + "\n… cut at 64 KiB"
			}
			occurrences = append(occurrences, o)
			return err
		})
	return occurrences, err
}
