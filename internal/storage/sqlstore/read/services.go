package read

import (
	"context"
	"database/sql"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/aggregate"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// maxResources bounds the resources that describe a list of services.
	maxResources = 2000
	// Applications are looked for in the latest maxSearchedResources, until maxRegistrations are found.
	maxSearchedResources = 5000
	maxRegistrations     = 200
)

// Services implements [storage.Reader].
func (c *Client) Services(ctx context.Context, query storage.ServiceQuery) (storage.ServiceList, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.ServiceList, error) {
		services := aggregate.NewServices()
		counted, err := countRequests(ctx, tx, query, services)
		if err != nil {
			return storage.ServiceList{}, err
		}
		resources, err := addResources(ctx, tx, query, services)
		list := services.Result(counted)
		list.Truncated = list.Truncated || resources == maxResources
		return list, err
	})
}

// countRequests returns the range that it counted.
func countRequests(ctx context.Context, tx *snapshot, query storage.ServiceQuery, services *aggregate.Services) (storage.Range, error) {
	catalog, err := scan.Catalog(ctx, tx.session)
	if err != nil {
		return storage.Range{}, err
	}
	table := catalog.Pool(definition.BuiltIn).Base
	byService := storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: query.Range}, Measure: table.Column(definition.ColumnDurationMs), MaxSteps: 1,
		By: table.Column(definition.ColumnServiceName), Order: storage.ByCount, MaxGroups: storage.MaxServices + 1,
	}
	if query.Service != "" {
		byService.Conditions = storage.Conditions{{Column: byService.By, Operator: storage.Equal, Values: []storage.Value{storage.TextValue(query.Service)}}}
	}
	found, err := readStatistics(ctx, tx, byService)
	for _, group := range found.Groups {
		services.SetRequests(group.Value.Text(), group.Count, group.Failed, group.Sum)
	}
	return found.Counted, err
}

// addResources returns the number of resources that it read.
func addResources(ctx context.Context, tx *snapshot, query storage.ServiceQuery, services *aggregate.Services) (int, error) {
	count := 0
	args := sqldb.Args{"UsedSince": usedSince(query.Range), "Service": query.Service, "Limit": maxResources}
	err := tx.Query(ctx, "select_service_resources", args, func(rows *sql.Rows) error {
		var name string
		var document sql.RawBytes
		var usedAt int64
		if err := rows.Scan(&name, &document, &usedAt); err != nil {
			return err
		}
		count++
		resource, err := tx.Attributes(document)
		services.AddResource(name, resource, time.Unix(usedAt, 0))
		return err
	})
	return count, err
}

// Applications implements [storage.Reader].
func (c *Client) Applications(ctx context.Context) (storage.ApplicationList, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.ApplicationList, error) {
		applications := aggregate.NewApplications()
		count := 0
		args := sqldb.Args{"Searched": maxSearchedResources, "Limit": maxRegistrations}
		err := tx.Query(ctx, "select_registrations", args, func(rows *sql.Rows) error {
			var service string
			var document sql.RawBytes
			if err := rows.Scan(&service, &document); err != nil {
				return err
			}
			count++
			resource, err := tx.Attributes(document)
			applications.AddResource(service, resource)
			return err
		})
		list := applications.Result()
		list.Truncated = list.Truncated || count == maxRegistrations
		return list, err
	})
}
