package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// These are SQLSTATEs or their classes: https://www.postgresql.org/docs/current/errcodes-appendix.html
var (
	dataStates = []string{
		"22", // a bad value
		"23", // a constraint
		"54", // a value too large for an index, but also transaction ids running out
		"P0", // raised by a trigger
	}
	outageStates = []string{
		"08",    // the connection
		"40",    // a deadlock
		"57",    // a shutdown
		"53300", // no free connection
		"55P03", // the wait for a lock
		"25006", // a standby
		"25P03", // idle for too long
	}
)

var lostConnection = []error{io.EOF, io.ErrUnexpectedEOF, pgconn.ErrConnClosed, driver.ErrBadConn, sql.ErrConnDone, context.Canceled}

// isAny reports whether err wraps one of the causes.
func isAny(err error, causes ...error) bool {
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) })
}

// foundOnlyStandby reports whether target_session_attrs has turned a standby down, as it does during a failover.
func foundOnlyStandby(err error) bool {
	return isAny(err, pgconn.ErrReadOnlyConnection, pgconn.ErrStandbyConnection)
}

func (dialect) FaultOf(err error) sqldb.Fault {
	if answer, ok := errors.AsType[*pgconn.PgError](err); ok {
		matches := func(prefix string) bool { return strings.HasPrefix(answer.Code, prefix) }
		switch {
		case slices.ContainsFunc(dataStates, matches):
			return sqldb.DataFault
		case slices.ContainsFunc(outageStates, matches):
			return sqldb.Outage
		}
		return sqldb.OtherFault
	}
	_, isNetwork := errors.AsType[net.Error](err)
	if isNetwork || isAny(err, lostConnection...) || foundOnlyStandby(err) || pgconn.SafeToRetry(err) {
		return sqldb.Outage
	}
	return sqldb.OtherFault
}

const (
	poolerHint  = "a connection pooler must keep prepared statements; set PgBouncer's max_prepared_statements, or pool_mode = session"
	standbyHint = "only a standby or a read-only server answers"

	insufficientPrivilege = "42501"
)

var hints = map[string]string{
	"3D000": "create the database first",
	"26000": poolerHint,
	"42P05": poolerHint,
	"25006": standbyHint,
	"53100": "the server's disk is full",
	"42P07": "a name is taken; give Spanfold a database of its own, or a schema with ?search_path=",
	"55P03": "another program holds a lock",
}

var privilegeHints = map[sqldb.Access]string{
	sqldb.ReadOnly:  "this user must be able to read Spanfold's tables; GRANT SELECT ON ALL TABLES IN SCHEMA, also by default privileges",
	sqldb.ReadWrite: "this user may not start or stop recordings; GRANT INSERT, UPDATE ON spanfold_recordings",
	sqldb.MayCreate: "this user must be able to create tables in the schema, and own Spanfold's",
}

func (dialect) Hint(err error, mode sqldb.Access) string {
	answer, isAnswer := errors.AsType[*pgconn.PgError](err)
	_, isConnecting := errors.AsType[*pgconn.ConnectError](err)
	switch {
	case foundOnlyStandby(err):
		return standbyHint
	case errors.Is(err, context.DeadlineExceeded):
		return "no answer in time"
	case !isAnswer:
		return ""
	case answer.Code == insufficientPrivilege && !isConnecting:
		return privilegeHints[mode]
	}
	return hints[answer.Code]
}
