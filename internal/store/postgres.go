package store

// This file and the folder postgres/ hold all that is particular to PostgreSQL.

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/spanfold/spanfold/internal/definition"
)

const (
	connectWait   = 10 * time.Second
	statementWait = 30 * time.Second
	// maxStatementBytes is where a statement takes no further row, far below the protocol's 1 GB.
	maxStatementBytes = 32 << 20
	oldestPostgres    = 14

	selectVersion statement = "select_version"
	updateVersion statement = "update_version"
)

var postgresSQL = loadSQL("postgres", func(storage definition.Storage) string {
	switch storage {
	case definition.Real:
		return "double precision"
	case definition.Text:
		return "text"
	case definition.Boolean:
		return "boolean"
	case definition.Time:
		return "timestamptz"
	default:
		return "bigint"
	}
})

type postgresDialect struct {
	config   *pgx.ConnConfig
	patience time.Duration
	// alive ends when the store gives up on the server.
	alive  context.Context
	giveUp context.CancelFunc
}

func newPostgresDialect(config *pgx.ConnConfig) *postgresDialect {
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectWait)
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "spanfold")
	p := &postgresDialect{config: config, patience: statementWait}
	p.alive, p.giveUp = context.WithCancel(context.Background())
	return p
}

func postgresName(config *pgx.ConnConfig) string {
	return "postgres://" + net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))) + "/" + config.Database
}

func (p *postgresDialect) String() string { return postgresName(p.config) }
func (*postgresDialect) sql() *sqlSet     { return postgresSQL }
func (p *postgresDialect) abandon()       { p.giveUp() }

func (p *postgresDialect) open(context.Context, access) (*sql.DB, error) {
	return stdlib.OpenDB(*p.config), nil
}

func (*postgresDialect) becomeWriter(context.Context, *session) error { return nil }

func (p *postgresDialect) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	var cancel context.CancelFunc
	if ctx.Value(patientKey{}) != nil {
		ctx, cancel = context.WithCancel(ctx)
	} else {
		ctx, cancel = context.WithTimeout(ctx, p.patience)
	}
	stop := context.AfterFunc(p.alive, cancel)
	return ctx, func() { stop(); cancel() }
}

func (*postgresDialect) schemaVersion(ctx context.Context, s *session) (version int, err error) {
	var server int
	var encoding string
	var hasSchema, ours bool
	switch err = s.get(ctx, identify, nil, &server, &encoding, &hasSchema, &ours); {
	case err != nil:
	case server < oldestPostgres:
		err = fmt.Errorf("this is PostgreSQL %d; Spanfold needs %d or later", server, oldestPostgres)
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		err = fmt.Errorf("its encoding %s cannot hold every text; create a database with ENCODING 'UTF8'", encoding)
	case !hasSchema:
		err = errors.New("search_path names no schema that exists and that this user may use; create it first")
	case ours:
		err = s.get(ctx, selectVersion, nil, &version)
	}
	return version, err
}

func (*postgresDialect) setSchemaVersion(ctx context.Context, s *session, version int) error {
	return s.exec(ctx, updateVersion, version)
}

// runMany sends the records by COPY, or as one array for each column.
func (p *postgresDialect) runMany(ctx context.Context, s *session, name statement, records []record, returned func(*sql.Rows) error) error {
	for len(records) > 0 {
		part := records[:rowsWithin(records, maxStatementBytes)]
		records = records[len(part):]
		var err error
		switch target, isCopy := strings.CutPrefix(s.text[name], "COPY "); {
		case isCopy:
			err = p.copy(ctx, s, target, part)
		case returned != nil:
			err = s.query(ctx, name, columnsOf(part), returned)
		default:
			err = s.exec(ctx, name, columnsOf(part)...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func rowsWithin(records []record, bytes int) int {
	for i, values := range records {
		for _, value := range values {
			switch v := value.(type) {
			case string:
				bytes -= len(v)
			case []byte:
				bytes -= len(v)
			}
		}
		if bytes <= 0 {
			return i + 1
		}
	}
	return len(records)
}

func columnsOf(records []record) record {
	columns := make(record, len(records[0]))
	for i := range columns {
		column := make([]any, len(records))
		for row, values := range records {
			column[row] = values[i]
		}
		columns[i] = column
	}
	return columns
}

// copy writes to a target of the form "table (column, column) FROM STDIN".
func (p *postgresDialect) copy(ctx context.Context, s *session, target string, records []record) error {
	ctx, cancel := p.bound(ctx)
	defer cancel()
	table, list, _ := strings.Cut(target[:strings.LastIndexByte(target, ')')], " (")
	// SQL quotes names as CSV does.
	reader := csv.NewReader(strings.NewReader(strings.ReplaceAll(list, "\n", " ")))
	reader.TrimLeadingSpace = true
	columns, err := reader.Read()
	if err != nil {
		return err
	}
	timeAt := slices.Index(columns, definition.ColumnStartTime)
	var row record
	rows := pgx.CopyFromSlice(len(records), func(i int) (_ []any, err error) {
		if row = append(row[:0], records[i]...); timeAt >= 0 { // COPY's binary format takes no time as text
			row[timeAt], err = time.Parse(time.RFC3339, row[timeAt].(string))
		}
		return row, err
	})
	return s.conn.Raw(func(conn any) error {
		_, err := conn.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{table}, columns, rows)
		return err
	})
}

// faultOf goes by https://www.postgresql.org/docs/current/errcodes-appendix.html
func (*postgresDialect) faultOf(err error) fault {
	if answer, ok := errors.AsType[*pgconn.PgError](err); ok {
		in := func(prefixes ...string) bool {
			for _, prefix := range prefixes {
				if strings.HasPrefix(answer.Code, prefix) {
					return true
				}
			}
			return false
		}
		switch {
		case in("22", "23", "54", "P0"): // bad value, constraint, too large, raised by a trigger
			return dataFault
		case in("08", "40", "57", "53300", "55P03", "25006", "25P03"): // connection, deadlock, shutdown, no slot, lock wait, standby, idle
			return outage
		}
		return otherFault
	}
	if _, ok := errors.AsType[net.Error](err); ok || pgconn.SafeToRetry(err) {
		return outage
	}
	for _, lost := range []error{io.EOF, io.ErrUnexpectedEOF, pgconn.ErrConnClosed, driver.ErrBadConn, sql.ErrConnDone, context.Canceled} {
		if errors.Is(err, lost) {
			return outage
		}
	}
	return otherFault
}

func (*postgresDialect) hint(err error) string {
	if errors.Is(err, context.DeadlineExceeded) {
		return "no answer in time"
	}
	answer, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return ""
	}
	const poolerHint = "a connection pooler must keep prepared statements; set PgBouncer's max_prepared_statements, or pool_mode = session"
	return map[string]string{
		"3D000": "create the database first",
		"42501": "this user must be able to create tables in the schema, and own Spanfold's",
		"26000": poolerHint,
		"42P05": poolerHint,
		"53100": "the server's disk is full",
		"42P07": "a name is taken; give Spanfold a database of its own, or a schema with ?search_path=",
		"55P03": "another program holds a lock",
	}[answer.Code]
}
