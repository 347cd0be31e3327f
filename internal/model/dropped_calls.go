package model

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// The statistics of dropped spans name only a target, by the subtype that its spans would have had.
var (
	databaseSubtypes = []string{
		"cassandra", "clickhouse", "cosmosdb", "couchbase", "db", "db2", "derby", "dynamodb", "elasticsearch", "h2", "hsqldb",
		"informix", "ingres", "jdbc", "mariadb", "memcached", "mongodb", "mssql", "mysql", "mysql2", "opensearch", "oracle", "pgsql", "postgis",
		"postgres", "postgresql", "redis", "sql", "sqlite", "sqlite3", "sqlserver", "trilogy", "unknown", "valkey",
	}
	queueSubtypes = []string{"activemq", "amqp", "azurequeue", "azureservicebus", "jms", "kafka", "rabbitmq", "sns", "sqs"}
)

// DatabaseSystems has the Elastic subtypes that OpenTelemetry's conventions spell differently.
var DatabaseSystems = map[string]string{
	"cosmosdb": "azure.cosmosdb", "db2": "ibm.db2", "dynamodb": "aws.dynamodb", "h2": "h2database",
	"mssql": "microsoft.sql_server", "sqlserver": "microsoft.sql_server", "oracle": "oracle.db",
	"postgres": "postgresql", "pgsql": "postgresql", "sql": "other_sql", "sqlite3": "sqlite",
	"mysql2": "mysql", "trilogy": "mysql", "postgis": "postgresql", "oracleenhanced": "oracle.db", // Rails' adapters
}

// MessagingSystems is the same for brokers.
var MessagingSystems = map[string]string{"sqs": "aws_sqs", "sns": "aws.sns", "azureservicebus": "servicebus"}

// DroppedCalls returns the calls whose spans an Elastic agent did not send, but summed up on their transaction.
// They have no statement, and no place in time.
func DroppedCalls(root ptrace.Span) (calls []Call) {
	list, ok := root.Attributes().Get("elastic.dropped_spans_stats")
	if !ok || list.Type() != pcommon.ValueTypeSlice {
		return nil
	}
	for _, entry := range list.Slice().All() {
		if entry.Type() != pcommon.ValueTypeMap {
			continue
		}
		if call := droppedCall(entry.Map()); call.Count > 0 {
			calls = append(calls, call)
		}
	}
	return calls
}

// DroppedSpans returns the number of spans, or app.telemetry events, that a root says were not sent.
func DroppedSpans(root ptrace.Span) int64 {
	for _, key := range []string{"elastic.span_count.dropped", "apptelemetry.dropped"} {
		if count, ok := Number(root.Attributes(), key); ok && count > 0 {
			return int64(min(count, math.MaxInt32))
		}
	}
	return 0
}

func droppedCall(entry pcommon.Map) Call {
	duration := member(entry, "duration")
	count, _ := Number(duration, "count")
	microseconds, _ := Number(member(duration, "sum"), "us")
	const most = 1 << 52 // far above any real figure, and safe to multiply by 1,000
	c := Call{
		Count:  int64(min(max(count, 0), most)),
		Total:  int64(min(max(microseconds, 0), most)) * int64(time.Microsecond),
		Failed: Text(entry, "outcome") == "failure",
	}
	subtype, name := Text(entry, "service_target_type"), Text(entry, "service_target_name")
	resource := Text(entry, "destination_service_resource")
	if subtype == "" && name == "" {
		subtype, name, _ = strings.Cut(resource, "/")
	}
	switch {
	case slices.Contains(databaseSubtypes, subtype):
		c.Type, c.said = Database, callAttributes{database: cmp.Or(DatabaseSystems[subtype], subtype), namespace: name}
	case slices.Contains(queueSubtypes, subtype):
		c.Type, c.said = Queue, callAttributes{broker: cmp.Or(MessagingSystems[subtype], subtype), queue: name}
	case subtype == "http" || subtype == "":
		c.Type, c.said = HTTP, callAttributes{resource: cmp.Or(name, resource)}
	case strings.ContainsAny(subtype, ".:"): // a host and port, from an agent too old to send a target
		c.Type, c.said = HTTP, callAttributes{resource: resource}
	case subtype == "grpc":
		c.Type, c.said = RPC, callAttributes{resource: cmp.Or(name, resource)}
	default:
		c.Type, c.said = RPC, callAttributes{resource: joinTarget(subtype, name)}
	}
	return c
}

// member returns an empty map for a member that is missing or no map.
func member(of pcommon.Map, key string) pcommon.Map {
	if value, ok := of.Get(key); ok && value.Type() == pcommon.ValueTypeMap {
		return value.Map()
	}
	return pcommon.NewMap()
}
