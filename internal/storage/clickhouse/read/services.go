package read

import (
	"context"
	"math"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

const (
	// maxResources bounds the resources that describe a list of services, and maxRegistrations those of applications.
	maxResources     = 2000
	maxRegistrations = 200
	// clockMargin allows for senders whose clocks are ahead.
	clockMargin = 5 * time.Minute
)

// arrivedSince is a time before the arrival of all data of a range.
func arrivedSince(r storage.Range) time.Time {
	return time.Unix(0, chsql.Nanoseconds(r.From.Add(-clockMargin)))
}

// Services implements [storage.Reader].
func (c *Client) Services(ctx context.Context, query storage.ServiceQuery) (storage.ServiceList, error) {
	return ask(ctx, c, func() (storage.ServiceList, error) {
		requests, err := c.requestsByService(ctx, query)
		if err != nil {
			return storage.ServiceList{}, err
		}
		services := aggregate.NewServices()
		for _, group := range requests.Groups {
			if math.IsNaN(group.Sum) {
				group.Sum = 0
			}
			services.SetRequests(group.Value.Text(), group.Count, group.Failed, group.Sum)
		}
		usedSince := arrivedSince(query.Range).Add(-stored.ResourceLease).Unix()
		args := chsql.Args{"UsedSince": usedSince, "Service": query.Service, "Registrations": false, "Limit": maxResources}
		count, err := c.eachResource(ctx, args, services.AddResource)
		list := services.Result(requests.Counted)
		list.Truncated = list.Truncated || count == maxResources
		return list, err
	})
}

func (c *Client) requestsByService(ctx context.Context, query storage.ServiceQuery) (storage.Statistics, error) {
	catalog, err := c.catalog(ctx)
	if err != nil {
		return storage.Statistics{}, err
	}
	table := catalog[0].Base
	service := table.Column(definition.ColumnServiceName)
	wanted := storage.Selection{Table: table, Range: query.Range}
	if query.Service != "" {
		wanted.Conditions = storage.Conditions{{Column: service, Operator: storage.Equal, Values: []storage.Value{storage.TextValue(query.Service)}}}
	}
	return c.statistics(ctx, storage.StatisticsQuery{
		Selection: wanted, Measure: table.Column(definition.ColumnDurationMs), MaxSteps: 1,
		By: service, Order: storage.ByCount, MaxGroups: storage.MaxServices + 1,
	}, false)
}

// eachResource gives the most recently used first, and returns their number.
func (c *Client) eachResource(ctx context.Context, args chsql.Args, each func(service string, resource pcommon.Map, used time.Time)) (count int, err error) {
	decoder := stored.NewDecoder()
	err = c.server.Query(ctx, "select_resources", args, func(row cluster.Row) error {
		var found stored.Resource
		err := row.Scan(&found.Service, &found.Attributes, &found.UsedAt)
		if err != nil {
			return err
		}
		count++
		resource, err := decoder.Map(stored.Attributes{Own: found.Attributes})
		each(found.Service, resource, time.Unix(found.UsedAt, 0))
		return err
	})
	return count, err
}

// Applications implements [storage.Reader].
func (c *Client) Applications(ctx context.Context) (storage.ApplicationList, error) {
	return ask(ctx, c, func() (storage.ApplicationList, error) {
		applications := aggregate.NewApplications()
		args := chsql.Args{"UsedSince": 0, "Service": "", "Registrations": true, "Limit": maxRegistrations}
		count, err := c.eachResource(ctx, args, func(service string, resource pcommon.Map, _ time.Time) { applications.AddResource(service, resource) })
		list := applications.Result()
		list.Truncated = list.Truncated || count == maxRegistrations
		return list, err
	})
}
