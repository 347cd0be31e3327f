// Package postgres is the PostgreSQL dialect of the transactional engine: its driver, migrations and SQL.
package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	connectTimeout   = 10 * time.Second
	statementTimeout = 30 * time.Second
	oldestServer     = 14
)

//go:embed *.sql migrations read
var files embed.FS

var allSQL = sqldb.LoadSQL(files, func(storage definition.Storage) string {
	switch storage {
	case definition.Real:
		return "double precision"
	case definition.Text:
		return "text"
	case definition.Boolean:
		return "boolean"
	case sqldb.Blob:
		return "bytea"
	case definition.Time:
		return "timestamptz"
	default:
		return "bigint"
	}
})

type dialect struct{ config *pgx.ConnConfig }

// New checks a location for which IsLocation holds. It does not connect.
func New(location string) (sqldb.Dialect, error) {
	config, err := parseLocation(location)
	if err != nil {
		return nil, fmt.Errorf("database: %w", err)
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["client_encoding"] = "UTF8"
	return dialect{config: config}, nil
}

func (d dialect) String() string {
	return "postgres://" + strings.Join(serversOf(d.config), ",") + "/" + d.config.Database
}

func (dialect) SQL() *sqldb.SQL      { return allSQL }
func (dialect) Traits() sqldb.Traits { return sqldb.Traits{StatementTimeout: statementTimeout} }
func (dialect) Missing() bool        { return false }

func (d dialect) Open(_ context.Context, mode sqldb.Access) (*sql.DB, error) {
	config := *d.config
	if mode != sqldb.ReadOnly && config.ValidateConnect == nil && len(serversOf(&config)) > 1 {
		// Or a writer would stay with the first server that answers, though it is a standby.
		config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	return stdlib.OpenDB(config), nil
}

// AfterWriter does nothing.
func (dialect) AfterWriter(context.Context) {}

// SetUpWriter does nothing: each transaction makes its own settings, which suits a connection pooler.
func (dialect) SetUpWriter(context.Context, *sqldb.Session) error { return nil }

func (dialect) SchemaVersion(ctx context.Context, s *sqldb.Session) (int, error) {
	var server int
	var encoding string
	var hasSchema, isOurs bool
	err := s.Get(ctx, "identify", nil, &server, &encoding, &hasSchema, &isOurs)
	switch {
	case err != nil:
		return 0, err
	case server < oldestServer:
		return 0, fmt.Errorf("this is PostgreSQL %d; Spanfold needs %d or later", server, oldestServer)
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		return 0, fmt.Errorf("its encoding %s cannot hold every text; create a database with ENCODING 'UTF8'", encoding)
	case !hasSchema:
		return 0, errors.New("search_path names no schema that exists and that this user may use; create it, or GRANT USAGE ON SCHEMA")
	case !isOurs:
		return 0, nil
	}
	var version int
	err = s.Get(ctx, "select_version", nil, &version)
	return version, err
}
