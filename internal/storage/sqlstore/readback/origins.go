package readback

import (
	"context"
	"database/sql"
	"fmt"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// origins are the resources and scopes that some rows refer to, by id. They are empty until ReadOrigins.
type origins struct {
	decoder   record.Decoder
	resources map[int64]ptrace.ResourceSpans
	scopes    map[int64]ptrace.ScopeSpans
}

func newOrigins() origins {
	return origins{resources: map[int64]ptrace.ResourceSpans{}, scopes: map[int64]ptrace.ScopeSpans{}}
}

func (o *origins) want(origin record.Origin) {
	if _, known := o.resources[origin.Resource]; !known {
		o.resources[origin.Resource] = ptrace.NewResourceSpans()
	}
	if _, known := o.scopes[origin.Scope]; !known {
		o.scopes[origin.Scope] = ptrace.NewScopeSpans()
	}
}

// ReadOrigins reads the resources and scopes of the rows that were added.
func (o *origins) ReadOrigins(ctx context.Context, s *sqldb.Session) error {
	err := readByID(ctx, s, "select_resources", o.resources, func(rows *sql.Rows) error {
		var id int64
		var stored record.StoredResource
		if err := scan(rows, &id, &stored.Attributes, &stored.SchemaURL, &stored.Exact); err != nil {
			return err
		}
		return o.decoder.Resource(stored, o.resources[id])
	})
	if err != nil {
		return err
	}
	return readByID(ctx, s, "select_scopes", o.scopes, func(rows *sql.Rows) error {
		var id int64
		var stored record.StoredScope
		if err := scan(rows, &id, &stored.Name, &stored.Version, &stored.Attributes, &stored.SchemaURL, &stored.Exact); err != nil {
			return err
		}
		return o.decoder.Scope(stored, o.scopes[id])
	})
}

// readByID runs a statement for the keys of wanted, and expects a row for each.
func readByID[T any](ctx context.Context, s *sqldb.Session, name sqldb.Statement, wanted map[int64]T, each sqldb.RowFunc) error {
	var ids []sqldb.Params
	for id := range wanted {
		ids = append(ids, sqldb.Params{id})
	}
	missing := len(ids)
	err := s.RunMany(ctx, name, ids, func(rows *sql.Rows) error {
		missing--
		return each(rows)
	})
	if err == nil && missing > 0 {
		return fmt.Errorf("%w: a record's resource or scope is missing", record.ErrDamaged)
	}
	return err
}
