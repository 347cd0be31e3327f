package query

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
)

const (
	// maxServices bounds a list of services, and maxResources the resources that describe them.
	maxServices  = 500
	maxResources = 2000
)

// Service is a service that had requests in a range, or has sent anything since it began.
type Service struct {
	Name         string     `json:"name"`
	Application  string     `json:"application,omitempty"`
	Tier         string     `json:"tier,omitempty"`
	Versions     []string   `json:"versions,omitempty"`
	Environments []string   `json:"environments,omitempty"`
	Instances    []Instance `json:"instances,omitempty"`
	// Requests and Failed count the stored requests of the range's WholeBuckets.
	Requests int64   `json:"requests"`
	Failed   int64   `json:"failed"`
	MeanMS   float64 `json:"mean_ms"`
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
	// LastSeen trails the last arrival by at most ten minutes.
	LastSeen time.Time `json:"last_seen"`
}

func (f *resourceFacts) instance() Instance {
	return Instance{
		ID: string(cmp.Or(f.InstanceID, f.Container)), Name: string(cmp.Or(f.InstanceName, f.Pod)), Host: string(f.Host), PID: string(f.PID),
		Version: string(f.Version), Environment: string(f.Environment), Agent: strings.TrimSpace(string(f.Agent + " " + f.AgentVersion)),
	}
}

// Label is a short name of the instance, or empty if nothing names it.
func (i Instance) Label() string {
	label := cmp.Or(i.Name, i.Host)
	if i.PID != "" {
		return strings.TrimSpace(label + " pid " + i.PID)
	}
	if i.Name == "" {
		return strings.TrimSpace(fmt.Sprintf("%s %.20s", label, i.ID))
	}
	return label
}

// Services returns the services, busiest first, or only the one named. cut tells that a limit was met.
func Services(ctx context.Context, tx *store.Tx, r Range, name string) (list []*Service, cut bool, err error) {
	services := serviceSet{}
	if err := services.countRequests(ctx, tx, r, name); err != nil {
		return nil, false, err
	}
	resources, err := services.addInstances(ctx, tx, r, name)
	list = slices.AppendSeq([]*Service{}, maps.Values(services))
	slices.SortFunc(list, func(a, b *Service) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), cmp.Compare(a.Name, b.Name))
	})
	return list[:min(len(list), maxServices)], resources == maxResources || len(list) > maxServices, err
}

type serviceSet map[string]*Service

func (s serviceSet) named(name string) *Service {
	if s[name] == nil {
		s[name] = &Service{Name: name}
	}
	return s[name]
}

// requestsTable is the built-in table, without its columns.
func requestsTable(ctx context.Context, tx *store.Tx) (*Table, error) {
	table := &Table{}
	err := tx.Query(ctx, `SELECT id FROM spanfold_tables WHERE name = $1`, []any{definition.BuiltIn},
		func(rows *sql.Rows) error { return rows.Scan(&table.ID) })
	return table, err
}

func (s serviceSet) countRequests(ctx context.Context, tx *store.Tx, r Range, name string) error {
	table, err := requestsTable(ctx, tx)
	if err != nil {
		return err
	}
	args, whole := parameters{maxServices + 1}, r.WholeBuckets()
	where := args.within(tx, "bucket", whole)
	if name != "" {
		where += " AND service_name = " + args.add(name)
	}
	return tx.Query(ctx, fmt.Sprintf(`SELECT coalesce(service_name, ''), CAST(sum("count") AS BIGINT),
		CAST(sum(CASE WHEN failed THEN "count" ELSE 0 END) AS BIGINT), coalesce(sum(duration_ms_sum), 0)
		FROM %s WHERE %s GROUP BY service_name ORDER BY 2 DESC LIMIT $1`, table.partsFor(whole, 0), where),
		args, func(rows *sql.Rows) error {
			var service Service
			var totalMS float64
			err := rows.Scan(&service.Name, &service.Requests, &service.Failed, &totalMS)
			service.MeanMS = totalMS / float64(max(service.Requests, 1))
			s[service.Name] = &service
			return err
		})
}

// addInstances returns the number of resources read.
func (s serviceSet) addInstances(ctx context.Context, tx *store.Tx, r Range, name string) (resources int, err error) {
	where, args := "", []any{r.usedSince(), maxResources}
	if name != "" {
		where, args = "AND service_name = $3", append(args, name)
	}
	type instanceOf struct {
		service  *Service
		instance Instance
	}
	seen := map[instanceOf]bool{}
	err = tx.Query(ctx, `SELECT coalesce(service_name, ''), attributes, used_at FROM spanfold_resources
		WHERE used_at >= $1 `+where+` ORDER BY used_at DESC, id LIMIT $2`, args, func(rows *sql.Rows) error {
		var name string
		var facts resourceFacts
		var used int64
		if err := rows.Scan(&name, fromJSON{&facts}, &used); err != nil {
			return err
		}
		resources++
		service, instance := s.named(name), facts.instance()
		service.Application, service.Tier = cmp.Or(service.Application, string(facts.Application)), cmp.Or(service.Tier, string(facts.Tier))
		if key := (instanceOf{service, instance}); !seen[key] {
			seen[key], instance.LastSeen = true, time.Unix(used, 0).UTC()
			service.Instances = append(service.Instances, instance)
			service.Versions = withSorted(service.Versions, instance.Version)
			service.Environments = withSorted(service.Environments, instance.Environment)
		}
		return nil
	})
	return resources, err
}

// withSorted adds a text that is not empty to a sorted set.
func withSorted(set []string, text string) []string {
	if at, found := slices.BinarySearch(set, text); !found && text != "" {
		return slices.Insert(set, at, text)
	}
	return set
}
