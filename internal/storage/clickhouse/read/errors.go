package read

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// countedGroup is the errors of a group in a range.
type countedGroup struct {
	ID      uint64          `ch:"group_id"`
	Count   int64           `ch:"errors"`
	Parts   []int64         `ch:"parts"`
	Counts  []int64         `ch:"counts"`
	Time    time.Time       `ch:"latest_time"`
	Message string          `ch:"latest_message"`
	TraceID pcommon.TraceID `ch:"latest_trace"`
	SpanID  pcommon.SpanID  `ch:"latest_span"`
}

// groupFacts are of all stored errors of a group.
type groupFacts struct {
	ID        uint64    `ch:"group_id"`
	Service   string    `ch:"service_name"`
	Type      string    `ch:"error_type"`
	Pattern   string    `ch:"first_pattern"`
	FirstSeen time.Time `ch:"first_seen"`
	LastSeen  time.Time `ch:"last_seen"`
}

// ErrorGroups implements [storage.Reader].
func (c *Client) ErrorGroups(ctx context.Context, query storage.ErrorQuery) (storage.ErrorGroupList, error) {
	return ask(ctx, c, func() (storage.ErrorGroupList, error) {
		counted, err := c.countErrors(ctx, query, nil, storage.ListTrendParts)
		if err != nil || len(counted) == 0 {
			return aggregate.TopErrorGroups(nil), err
		}
		ids := make([]uint64, len(counted))
		for i, group := range counted {
			ids[i] = group.ID
		}
		groups, err := c.errorGroups(ctx, ids, counted, storage.ListTrendParts)
		return aggregate.TopErrorGroups(groups), err
	})
}

// ErrorGroup implements [storage.Reader].
func (c *Client) ErrorGroup(ctx context.Context, id string, within storage.Range) (storage.ErrorGroupDetail, error) {
	return ask(ctx, c, func() (detail storage.ErrorGroupDetail, err error) {
		key, err := strconv.ParseUint(id, 16, 64)
		if err != nil {
			return detail, storage.ErrNoErrorGroup
		}
		counted, err := c.countErrors(ctx, storage.ErrorQuery{Range: within}, []uint64{key}, storage.DetailTrendParts)
		if err != nil {
			return detail, err
		}
		groups, err := c.errorGroups(ctx, []uint64{key}, counted, storage.DetailTrendParts)
		if err != nil {
			return detail, err
		}
		if len(groups) == 0 {
			return detail, storage.ErrNoErrorGroup
		}
		detail.Group = groups[0]
		detail.Group.Latest = nil
		detail.Occurrences, err = c.occurrences(ctx, key, within)
		return detail, err
	})
}

// countErrors returns the most frequent groups, of all or of those with the ids.
func (c *Client) countErrors(ctx context.Context, query storage.ErrorQuery, ids []uint64, parts int) ([]countedGroup, error) {
	first := aggregate.TrendParts(query.Range, parts)[0]
	return cluster.Select[countedGroup](ctx, c.server, "select_error_groups", chsql.Args{
		"Range": query.Range, "Service": query.Service, "Text": query.Text, "Groups": ids,
		"From": first.From, "PartLength": first.To - first.From, "Limit": storage.MaxErrorGroups + 1,
	})
}

func (c *Client) errorGroups(ctx context.Context, ids []uint64, counted []countedGroup, parts int) ([]storage.ErrorGroup, error) {
	var groups []storage.ErrorGroup
	err := cluster.Each(ctx, c.server, "select_error_group_facts", chsql.Args{"Groups": ids}, func(facts *groupFacts) error {
		group := storage.ErrorGroup{
			ID: fmt.Sprintf("%016x", facts.ID), Service: facts.Service, Type: facts.Type, Pattern: aggregate.PatternWithoutType(facts.Pattern, facts.Type),
			FirstSeen: facts.FirstSeen.UTC(), LastSeen: facts.LastSeen.UTC(), Trend: make([]int64, parts),
		}
		if i := slices.IndexFunc(counted, func(g countedGroup) bool { return g.ID == facts.ID }); i >= 0 {
			found := counted[i]
			group.Count = found.Count
			group.Latest = &storage.Occurrence{Time: found.Time.UTC(), Message: found.Message, TraceID: found.TraceID.String(), SpanID: found.SpanID.String()}
			for at, part := range found.Parts {
				group.Trend[part] = found.Counts[at]
			}
		}
		groups = append(groups, group)
		return nil
	})
	return groups, err
}

func (c *Client) occurrences(ctx context.Context, group uint64, within storage.Range) ([]storage.Occurrence, error) {
	occurrences := []storage.Occurrence{}
	decoder := stored.NewDecoder()
	args := chsql.Args{"Group": group, "Range": within, "Limit": storage.MaxOccurrences}
	err := cluster.Each(ctx, c.server, "select_occurrences", args, func(e *stored.Error) error {
		resource, err := decoder.Map(stored.Attributes{Own: e.Resource})
		if err != nil {
			return err
		}
		stacks, err := decoder.Map(stored.Attributes{Stack: e.Stack})
		occurrence := storage.Occurrence{Time: e.Time.UTC(), Message: e.Message, TraceID: e.TraceID.String(), SpanID: e.SpanID.String()}
		occurrences = append(occurrences, aggregate.WithOrigin(occurrence, resource, stacks))
		return err
	})
	return occurrences, err
}
