// Package sqldb has the connections of the transactional engine: a pool, sessions that run
// named SQL, and the Dialect behind which the databases differ.
package sqldb

import (
	"context"
	"database/sql"
	"time"
)

// Dialect is one database at one location. It holds no connection, and is safe for concurrent use.
type Dialect interface {
	// String names the database, without any secret.
	String() string
	SQL() *SQL
	Traits() Traits

	// Missing reports whether the database is known not to exist, without connecting, which could create it.
	Missing() bool
	Open(ctx context.Context, mode Access) (*sql.DB, error)
	// SetUpWriter prepares a new connection for writing, once the database is known to be Spanfold's.
	SetUpWriter(ctx context.Context, s *Session) error
	// AfterWriter tidies up, as far as it can, once a writer has closed its connections.
	AfterWriter(ctx context.Context)
	// SchemaVersion returns the number of migrations applied, or why the database must be left alone.
	SchemaVersion(ctx context.Context, s *Session) (int, error)
	// RunMany runs a statement for many rows of parameters, in as few round trips as the database allows.
	RunMany(ctx context.Context, s *Session, name Statement, rows []Params, each RowFunc) error

	// FaultOf classifies an error of the driver. It gives OtherFault for nil.
	FaultOf(err error) Fault
	// Hint says what to do where the database's own words do not, and is otherwise empty.
	Hint(err error, mode Access) string
}

// Traits are the properties of a database that the engine plans by.
type Traits struct {
	// StatementTimeout bounds the wait for one statement. It is zero for a database in this process, which cannot hang.
	StatementTimeout time.Duration
	// LockWait is how long to go on trying after a Busy fault.
	LockWait time.Duration
	// SerialWriters says that all writers share one lock and one clock.
	SerialWriters bool
	// MeasuresSize says that the SQL has select_size, select_archive_size and shrink, so that a size limit can be kept.
	MeasuresSize bool
	// SumsOverflow says that sum() fails when an integer overflows, so statistics sum the halves of an integer apart.
	SumsOverflow bool
}

// Access is what a pool of connections is for. A file is opened for no more than that.
type Access int

// The kinds of access.
const (
	ReadOnly Access = iota
	ReadWrite
	MayCreate
)

// Fault is what an error says about trying again.
type Fault int

const (
	// OtherFault needs someone's help, as a full disk or a wrong password does.
	OtherFault Fault = iota
	// DataFault is of a kind that a record can cause. Package rejection finds out whether one did.
	DataFault
	// Outage means that the server is away or overloaded, and a new connection may work.
	Outage
	// Busy means that another connection holds the write lock, and the same connection may try again at once.
	Busy
)
