package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"reflect"
	"strings"

	"github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/ext"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
)

// Server is a pool of connections to one server, or to the replicas of one shard. It is safe for concurrent use.
type Server struct {
	chsql.Target
	*chsql.Statements
	location  *Location
	addresses []string
	pool      driver.Conn
}

// Row is the row at hand of a result.
type Row interface {
	Scan(targets ...any) error
	ScanStruct(target any) error
}

// Close releases the connections.
func (s *Server) Close() error { return s.pool.Close() }

// failed names the step, and in a cluster the server.
func (s *Server) failed(ctx context.Context, step string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		err = ctx.Err() // the driver reports the connection that it has closed
	}
	step = strings.ReplaceAll(step, "_", " ")
	if s.Cluster != "" {
		step += " on " + strings.Join(s.addresses, " or ")
	}
	return fmt.Errorf("%s: %w", step, err)
}

// Exec runs the statement of that name.
func (s *Server) Exec(ctx context.Context, name string, data any) error {
	statement, err := s.Render(name, data)
	if err != nil {
		return err
	}
	return s.ExecText(ctx, name, statement)
}

// ExecText runs a statement. step is for the error.
func (s *Server) ExecText(ctx context.Context, step, statement string) error {
	return s.failed(ctx, step, s.pool.Exec(ctx, statement))
}

// Query calls each for the rows of the statement of that name, until it returns an error.
func (s *Server) Query(ctx context.Context, name string, data any, each func(Row) error) error {
	statement, err := s.Render(name, data)
	if err != nil {
		return err
	}
	// Closing a result reads the rest of it, unless the query is canceled.
	querying, cancel := context.WithCancel(ctx)
	defer cancel()
	rows, err := s.pool.Query(querying, statement)
	if err != nil {
		return s.failed(ctx, name, err)
	}
	for err == nil && rows.Next() {
		err = each(rows)
	}
	if err != nil {
		cancel()
		_ = rows.Close() // it would report the cancellation
		return s.failed(ctx, name, err)
	}
	err = rows.Err()
	if err == nil {
		err = rows.Close()
	}
	return s.failed(ctx, name, err)
}

// Each is [Server.Query] for rows that fill a struct by its ch tags. The struct is used again for the next row.
func Each[T any](ctx context.Context, s *Server, name string, data any, each func(*T) error) error {
	var item, empty T
	return s.Query(ctx, name, data, func(row Row) error {
		item = empty
		err := row.ScanStruct(&item)
		if err != nil {
			return err
		}
		return each(&item)
	})
}

// Select returns the rows of [Each].
func Select[T any](ctx context.Context, s *Server, name string, data any) ([]T, error) {
	var all []T
	err := Each(ctx, s, name, data, func(item *T) error {
		all = append(all, *item)
		return nil
	})
	return all, err
}

// Values returns the result of a statement with one column.
func Values[T any](ctx context.Context, s *Server, name string, data any) ([]T, error) {
	var all []T
	err := s.Query(ctx, name, data, func(row Row) error {
		var value T
		err := row.Scan(&value)
		all = append(all, value)
		return err
	})
	return all, err
}

// Get scans the result of a statement with one row.
func (s *Server) Get(ctx context.Context, name string, data any, targets ...any) error {
	return s.Query(ctx, name, data, func(row Row) error { return row.Scan(targets...) })
}

// Batch takes the rows of an insert.
type Batch interface {
	Append(values ...any) error
}

// InsertWith sends the rows that fill adds as one block, and returns when the server has acknowledged it.
func (s *Server) InsertWith(ctx context.Context, table string, columns []string, fill func(Batch) error) error {
	statement := fmt.Sprintf("INSERT INTO %s.%s (%s)", chsql.Quote(s.Database), table, strings.Join(columns, ", "))
	batch, err := s.pool.PrepareBatch(ctx, statement)
	if err == nil {
		err = fill(batch)
		if err == nil {
			err = batch.Send()
		} else {
			_ = batch.Abort() // the first error says more
		}
	}
	return s.failed(ctx, "insert into "+strings.TrimPrefix(table, "spanfold_"), err)
}

// Insert is [Server.InsertWith] for structs, whose ch tags name the columns. It does nothing for no rows.
func Insert[T any](ctx context.Context, s *Server, table string, parts ...[]T) error {
	count := 0
	for _, rows := range parts {
		count += len(rows)
	}
	if count == 0 {
		return nil
	}
	columns, fields := columnsOf[T]()
	return s.InsertWith(ctx, table, columns, func(batch Batch) error {
		values := make([]any, len(fields))
		for _, rows := range parts {
			for i := range rows {
				readFields(reflect.ValueOf(&rows[i]).Elem(), fields, values)
				err := batch.Append(values...)
				if err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// columnsOf returns the ch tags of a struct, and the indexes of their fields.
func columnsOf[T any]() (columns []string, fields [][]int) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[T]()) {
		if name := field.Tag.Get("ch"); name != "" && name != "-" {
			columns, fields = append(columns, name), append(fields, field.Index)
		}
	}
	return columns, fields
}

// readFields overwrites the values of the row before. The driver's AppendStruct would allocate
// for each field, which took a tenth of the collector's time; most texts are those of the row before.
func readFields(row reflect.Value, fields [][]int, values []any) {
	for i, index := range fields {
		switch field := row.FieldByIndex(index); field.Kind() {
		case reflect.String:
			if before, ok := values[i].(string); !ok || before != field.String() {
				values[i] = field.String()
			}
		case reflect.Array:
			values[i] = field.Bytes()
		case reflect.Pointer, reflect.Slice:
			values[i] = field.Interface()
		default:
			values[i] = field.Addr().Interface()
		}
	}
}

// WithTraces returns a context whose queries have the ids in a table named wanted.
func WithTraces(ctx context.Context, ids []pcommon.TraceID) (context.Context, error) {
	table, err := ext.NewTable("wanted", ext.Column("trace_id", "FixedString(16)"))
	for i := 0; i < len(ids) && err == nil; i++ {
		err = table.Append(ids[i][:])
	}
	return clickhouse.Context(ctx, clickhouse.WithExternalTable(table)), err
}

// Sync waits until this replica has what the others had of the tables.
func (s *Server) Sync(ctx context.Context, tables ...string) error {
	for i := 0; s.Replicated && i < len(tables); i++ {
		err := s.Exec(ctx, "sync_replica", chsql.Args{"Table": tables[i]})
		if err != nil {
			return err
		}
	}
	return nil
}

func hasCode(err error, codes ...proto.Error) bool {
	exception, ok := errors.AsType[*clickhouse.Exception](err)
	for _, code := range codes {
		if ok && exception.Code == int32(code) {
			return true
		}
	}
	return false
}

// The codes that the driver has no name for.
const (
	violatedConstraint proto.Error = 469
	thrownByFunction   proto.Error = 395
)

// IsMissing reports whether the database or a table does not exist.
func IsMissing(err error) bool { return hasCode(err, proto.ErrUnknownTable, proto.ErrUnknownDatabase) }

// IsDataError reports whether err is of a kind that a record can cause.
func IsDataError(err error) bool {
	return hasCode(err, violatedConstraint, thrownByFunction, proto.ErrTooLargeStringSize)
}

// IsOutage reports whether the server could not be reached, or went away.
func IsOutage(err error) bool {
	_, ofNetwork := errors.AsType[*net.OpError](err)
	return ofNetwork || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, context.DeadlineExceeded) ||
		hasCode(err, proto.ErrAllConnectionTriesFailed, proto.ErrNetworkError)
}
