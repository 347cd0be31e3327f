package model

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

type attributes = map[string]any

func spanWith(t *testing.T, name string, kind ptrace.SpanKind, with attributes) ptrace.Span {
	span := ptrace.NewSpan()
	span.SetName(name)
	span.SetKind(kind)
	require.NoError(t, span.Attributes().FromRaw(with))
	return span
}

func TestCallOf(t *testing.T) {
	const client, internal, consumer = ptrace.SpanKindClient, ptrace.SpanKindInternal, ptrace.SpanKindConsumer
	postgres := attributes{"db.system": "postgresql", "db.name": "shop"}
	for _, c := range []struct {
		name string
		kind ptrace.SpanKind
		with attributes
		want string
	}{
		{"q", client, attributes{"db.system.name": "postgresql", "db.namespace": "stock", "db.query.text": "SELECT 1"}, "database|postgresql/stock|SELECT ?"},
		{"q", internal, attributes{"db.system": "mysql", "db.statement": "SELECT 2"}, "database|mysql|SELECT ?"},
		{"query", client, attributes{"jdbc.query[0]": "SELECT 3", "peer.service": "pets"}, "database|pets|SELECT ?"},
		{"GET", client, attributes{"db.system.name": "redis"}, "database|redis|GET"},
		{"find connection", client, attributes{"db.system": "mongodb"}, "database|mongodb|find connection"},
		{"get", client, attributes{"elastic.type": "cache", "elastic.subtype": "memcached"}, "database|memcached|get"},
		{"pg-pool.connect", client, postgres, "||"},
		{"connect", client, postgres, "||"},
		{"connect shop", client, postgres, "||"},
		{"HikariDataSource.getConnection", internal, postgres, "||"},
		{"shop", client, attributes{"db.system": "postgresql", "db.name": "shop", "db.statement": ""}, "||"},
		{"shop", client, attributes{"db.system": "postgresql", "db.name": "shop"}, "database|postgresql/shop|shop"},
		{"GET", client, attributes{"db.system": "redis", "db.statement": ""}, "database|redis|GET"},
		{"pool.acquire", client, postgres, "||"},
		{"psycopg2.connect db:5432", client, attributes{"db.system.name": "postgresql", "elastic.action": "connect"}, "||"},
		{"connect", client, attributes{"db.system": "redis", "db.statement": "connect"}, "||"},
		{"result-set", client, attributes{"jdbc.row-count": 3}, "||"},
		{"tcp.connect", client, attributes{"server.address": "a"}, "||"},
		{"GET", client, attributes{"http.request.method": "GET", "server.address": "tax.example", "server.port": 443}, "http|tax.example|"},
		{"GET", client, attributes{"http.method": "GET", "http.url": "http://user:secret@tax.example:81/a"}, "http|tax.example:81|"},
		{"GET", client, attributes{"http.method": "GET", "net.peer.name": "::1", "net.peer.port": 81}, "http|[::1]:81|"},
		{"GET", client, attributes{"elastic.subtype": "http", "elastic.context.service.target.name": "tax:80"}, "http|tax|"},
		{"GET /", ptrace.SpanKindServer, attributes{"http.method": "GET"}, "||"},
		{"handler", internal, attributes{"http.method": "GET"}, "||"},
		{"send", ptrace.SpanKindProducer, attributes{"messaging.system": "kafka", "messaging.destination": "orders"}, "queue|kafka/orders|"},
		{"poll", consumer, attributes{"messaging.system": "kafka"}, "queue|kafka|"},
		{"work", consumer, attributes{"messaging.system": "kafka", "messaging.operation.type": "process"}, "||"},
		{"Get", client, attributes{"rpc.system": "grpc", "server.address": "stock", "server.port": 50051}, "rpc|stock:50051|"},
		{"S3.Get", client, attributes{"rpc.system": "aws-api", "aws.s3.bucket": "bills"}, "rpc|s3/bills|"},
		{"S3 Get", client, attributes{"elastic.type": "storage", "elastic.subtype": "s3", "elastic.context.service.target.name": "bills"}, "rpc|s3/bills|"},
	} {
		call := CallOf(spanWith(t, c.name, c.kind, c.with))
		assert.Equal(t, c.want, call.Type.String()+"|"+call.Target()+"|"+call.Statement(), "%s %v", c.name, c.with)
	}
}

func TestDroppedCalls(t *testing.T) {
	var entries []any
	for _, target := range [][3]string{
		{"postgresql", "shop", "postgresql/shop"}, {"", "", "postgresql"}, {"mssql", "", ""}, {"http", "tax:443", "tax:443"},
		{"", "", "tax.example:81"}, {"kafka", "orders", ""}, {"s3", "bills", ""},
	} {
		entries = append(entries, attributes{
			"service_target_type": target[0], "service_target_name": target[1], "destination_service_resource": target[2],
			"duration": attributes{"count": 4, "sum": attributes{"us": 10}},
		})
	}
	var got []string
	for _, call := range DroppedCalls(spanWith(t, "", 0, attributes{"elastic.dropped_spans_stats": append(entries, 7, attributes{})})) {
		got = append(got, fmt.Sprint(call.Type, " ", call.Target(), " ", call.Count, " ", call.Mean()))
	}
	assert.Equal(t, []string{
		"database postgresql/shop 4 2500", "database postgresql 4 2500", "database microsoft.sql_server 4 2500", "http tax 4 2500",
		"http tax.example:81 4 2500", "queue kafka/orders 4 2500", "rpc s3/bills 4 2500",
	}, got)
}

var statements = [][3]string{
	{"", "SELECT  a1,\n\tb FROM t2 WHERE x = 'it''s' AND y = -1.5e3 AND z-1 > 0x1F;", "SELECT a1, b FROM t2 WHERE x = ? AND y = ? AND z-? > ?"},
	{"", "SELECT * FROM t WHERE id IN (1, 2,3) AND ok = true AND n IS NULL", "SELECT * FROM t WHERE id IN (?) AND ok = ? AND n IS NULL"},
	{"", "SELECT * FROM t WHERE a = $1 AND id IN ($2, $3)", "SELECT * FROM t WHERE a = $1 AND id IN (?)"},
	{"", "SELECT * FROM t WHERE id IN (%s, %s)", "SELECT * FROM t WHERE id IN (?)"},
	{"", "INSERT INTO t (a, b) VALUES (1, 'x'), (2, NULL), (3, 'z')", "INSERT INTO t (a, b) VALUES (?)"},
	{"", "SELECT 1 FROM t WHERE id IN (" + strings.Repeat("12345, ", 5000) + "1) ORDER BY a", "SELECT ? FROM t WHERE id IN (?) ORDER BY a"},
	{"", `SELECT "a 1", count(*), now() FROM t /* traceparent='00-ab' */ -- 7`, `SELECT "a 1", count(*), now() FROM t`},
	{"", "SELECT $$secret$$ WHERE a = 'cut off", "SELECT ? WHERE a = ?"},
	{"mysql", "SELECT `a` FROM t WHERE b = \"x\"", "SELECT `a` FROM t WHERE b = ?"},
	{"redis", "GET session:4711", "GET ?"},
	{"mongodb", `{"find": "users", "filter": {"age": {"$in": [1, 2]}}}`, `{"find": ?, "filter": {"age": {"$in": [?]}}}`},
	{"", strings.Repeat("3f", 32), strings.Repeat("3f", 32)},
}

func TestNormalizeStatement(t *testing.T) {
	for _, c := range statements {
		assert.Equal(t, c[2], NormalizeStatement(c[0], c[1]))
	}
}

func FuzzNormalizeStatement(f *testing.F) {
	for _, c := range statements {
		f.Add(c[0], c[1][:min(len(c[1]), 200)])
	}
	f.Fuzz(func(t *testing.T, system, text string) {
		statement := NormalizeStatement(system, text)
		assert.LessOrEqual(t, len(statement), maxStatementBytes+len(" ?"))
		assert.True(t, utf8.ValidString(statement) || !utf8.ValidString(text), "a character was cut in two")
	})
}
