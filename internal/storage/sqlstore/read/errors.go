package read

import (
	"context"
	"database/sql"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxCountedGroups is how many of the most recently used groups are counted to choose those of a list.
const maxCountedGroups = 2000

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// ErrorGroups implements [storage.Reader].
func (c *Client) ErrorGroups(ctx context.Context, query storage.ErrorQuery) (storage.ErrorGroupList, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.ErrorGroupList, error) {
		from, to := query.Range.Nanoseconds()
		groups, err := readErrorGroups(ctx, tx, "select_error_groups", sqldb.Args{
			"From": from, "To": to, "UsedSince": usedSince(query.Range),
			"Service": query.Service, "Like": "%" + likeEscaper.Replace(query.Text) + "%", "Limit": maxCountedGroups,
		})
		list := aggregate.TopErrorGroups(groups)
		if err != nil || len(groups) == 0 {
			return list, err
		}
		err = readErrorTrends(ctx, tx, query.Range, list.Groups, storage.ListTrendParts)
		if err != nil {
			return list, err
		}
		return list, readLatestErrors(ctx, tx, query.Range, list.Groups)
	})
}

// ErrorGroup implements [storage.Reader].
func (c *Client) ErrorGroup(ctx context.Context, id string, within storage.Range) (storage.ErrorGroupDetail, error) {
	return ask(ctx, c, func(tx *snapshot) (detail storage.ErrorGroupDetail, err error) {
		key, wellFormed := groupKey(id)
		if !wellFormed {
			return detail, storage.ErrNoErrorGroup
		}
		from, to := within.Nanoseconds()
		groups, err := readErrorGroups(ctx, tx, "select_error_group", sqldb.Args{"Group": key, "From": from, "To": to})
		if err != nil {
			return detail, err
		}
		if len(groups) == 0 {
			return detail, storage.ErrNoErrorGroup
		}
		err = readErrorTrends(ctx, tx, within, groups, storage.DetailTrendParts)
		if err != nil {
			return detail, err
		}
		detail.Group = groups[0]
		detail.Occurrences, err = readOccurrences(ctx, tx, within, key)
		return detail, err
	})
}

// groupKey returns the stored key of a group, whose id is that key in hex.
func groupKey(id string) (key int64, wellFormed bool) {
	bits, err := strconv.ParseUint(id, 16, 64)
	return int64(bits), err == nil
}

func groupKeys(groups []storage.ErrorGroup) []int64 {
	keys := make([]int64, len(groups))
	for i, group := range groups {
		keys[i], _ = groupKey(group.ID)
	}
	return keys
}

func readErrorGroups(ctx context.Context, tx *snapshot, template string, args sqldb.Args) ([]storage.ErrorGroup, error) {
	var groups []storage.ErrorGroup
	err := tx.Query(ctx, template, args, func(rows *sql.Rows) error {
		var g storage.ErrorGroup
		var key, first, last int64
		err := rows.Scan(&key, &g.Service, &g.Type, &g.Pattern, &g.Count, &first, &last)
		g.ID = fmt.Sprintf("%016x", uint64(key))
		g.Pattern = aggregate.PatternWithoutType(g.Pattern, g.Type)
		g.FirstSeen = time.Unix(0, first).UTC()
		g.LastSeen = time.Unix(0, last).UTC()
		groups = append(groups, g)
		return err
	})
	return groups, err
}

// readErrorTrends sets the Trend of each group.
func readErrorTrends(ctx context.Context, tx *snapshot, within storage.Range, groups []storage.ErrorGroup, parts int) error {
	for i := range groups {
		groups[i].Trend = make([]int64, parts)
	}
	args := sqldb.Args{"Groups": groupKeys(groups), "Parts": aggregate.TrendParts(within, parts)}
	return tx.Query(ctx, "select_error_trends", args, func(rows *sql.Rows) error {
		var place, part, count int64
		err := rows.Scan(&place, &part, &count)
		groups[place].Trend[part] = count
		return err
	})
}

// readLatestErrors sets the Latest of each group.
func readLatestErrors(ctx context.Context, tx *snapshot, within storage.Range, groups []storage.ErrorGroup) error {
	from, to := within.Nanoseconds()
	args := sqldb.Args{"Groups": groupKeys(groups), "From": from, "To": to}
	return tx.Query(ctx, "select_latest_errors", args, func(rows *sql.Rows) error {
		var place, at int64
		var o storage.Occurrence
		err := rows.Scan(&place, &at, &o.Message, &o.TraceID, &o.SpanID)
		o.Time = time.Unix(0, at).UTC()
		groups[place].Latest = &o
		return err
	})
}

func readOccurrences(ctx context.Context, tx *snapshot, within storage.Range, group int64) ([]storage.Occurrence, error) {
	occurrences := []storage.Occurrence{}
	from, to := within.Nanoseconds()
	args := sqldb.Args{"Group": group, "From": from, "To": to, "Limit": storage.MaxOccurrences}
	err := tx.Query(ctx, "select_occurrences", args, func(rows *sql.Rows) error {
		var o storage.Occurrence
		var at int64
		var resourceDocument, stacksDocument sql.RawBytes
		if err := rows.Scan(&at, &o.Message, &o.TraceID, &o.SpanID, &resourceDocument, &stacksDocument); err != nil {
			return err
		}
		o.Time = time.Unix(0, at).UTC()
		resource, err := tx.Attributes(resourceDocument)
		if err != nil {
			return err
		}
		stacks, err := tx.Attributes(stacksDocument)
		occurrences = append(occurrences, aggregate.WithOrigin(o, resource, stacks))
		return err
	})
	return occurrences, err
}
