package read

import (
	"context"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// Logs implements [storage.Answers].
func (c *Client) Logs(ctx context.Context, query storage.LogQuery) (storage.LogPage, error) {
	var severities []string
	if least := slices.Index(storage.Severities, query.Severity); least >= 0 {
		severities = storage.Severities[least:]
	}
	tests := make([]attributeTest, len(query.Attributes))
	for i, condition := range query.Attributes {
		tests[i].AttributeCondition = condition
	}
	args := chsql.Args{
		"Query": query, "Severities": severities, "Tests": tests,
		"MaxBody": storage.MaxLogBody + 1, "Limit": query.Limit + 1, "End": query.Offset + query.Limit + 1,
	}
	return ask(ctx, c, func() (page storage.LogPage, err error) {
		decoder := stored.NewDecoder()
		err = cluster.Each(ctx, c.server, "select_logs", args, func(log *stored.Log) error {
			page.More = len(page.Logs) == query.Limit
			if page.More {
				return nil
			}
			attributes, err := decoder.Map(log.Attributes)
			page.Logs = append(page.Logs, storage.LogEntry{
				Time: log.Time.UTC(), Service: log.Service, Severity: log.Severity, Body: cutBody(log.Body),
				TraceID: log.TraceID.String(), SpanID: log.SpanID.String(), Attributes: attributes,
			})
			return err
		})
		return page, err
	})
}

func cutBody(body string) string {
	if len(body) <= storage.MaxLogBody {
		return body
	}
	return strings.ToValidUTF8(body[:storage.MaxLogBody], "") + storage.Ellipsis
}
