package model

import (
	"cmp"
	"net"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// CallType says what kind of thing a call asks. Each type is a bit, so that a value can also be a set of them.
type CallType uint8

// The types. The zero value is no call.
const (
	Database CallType = 1 << iota
	HTTP
	Queue
	RPC
)

// String returns the name that definitions and tables have for the type, and "" for no call.
func (t CallType) String() string {
	switch t {
	case Database:
		return "database"
	case HTTP:
		return "http"
	case Queue:
		return "queue"
	case RPC:
		return "rpc"
	}
	return ""
}

// CountsAsCall decides whether a span of some type is a call, given the spans around it in its request.
// Of nested spans of one type the innermost counts, since an ORM's span around the driver's is no second
// query. Below a database call, a span of another type is only its transport.
func CountsAsCall(own, typesBelow CallType, belowDatabase bool) bool {
	return own != 0 && own&typesBelow == 0 && (own == Database || !belowDatabase)
}

// Call is work that a process asks of something else, as one span tells it. See [CountsAsCall] for nested spans.
type Call struct {
	Type CallType
	// Count is above 1 where an agent compressed or dropped spans. Total is the nanoseconds of all of them.
	Count, Total int64
	Failed       bool
	// Unconfirmed marks a client span that follows no convention and names no target.
	// It is a call only if a request turns up below it.
	Unconfirmed bool

	name string
	said callAttributes
}

// callAttributes is what a span says of its call, under whichever convention.
type callAttributes struct {
	database, namespace, statement, operation string
	broker, queue, messaging                  string
	rpc, rpcService, bucket                   string
	method, url                               string
	address, port, socket, peer               string
	elasticType, subtype, action              string
	targetType, targetName, resource          string
	sameKind, isJDBC, hasStatement            bool
}

// read makes one pass, since each lookup by key would be a pass of its own.
func (a *callAttributes) read(attributes pcommon.Map) {
	for key, value := range attributes.All() {
		field, isOlder := a.fieldOf(key)
		switch {
		case field != nil && (!isOlder || *field == ""):
			*field = value.AsString()
			a.hasStatement = a.hasStatement || field == &a.statement
		case key == "elastic.composite.compression_strategy":
			a.sameKind = value.Str() == "same_kind"
		case strings.HasPrefix(key, "jdbc."):
			a.isJDBC = true
		}
	}
}

// fieldOf also reports whether the key gives way to a more current one.
func (a *callAttributes) fieldOf(key string) (field *string, isOlder bool) {
	switch key {
	case "db.system.name", "db.system":
		return &a.database, key == "db.system"
	case "db.namespace", "db.name", "db.instance":
		return &a.namespace, key != "db.namespace"
	case "db.query.text", "db.statement", "jdbc.query[0]", "r2dbc.query[0]", "sql.query":
		return &a.statement, key != "db.query.text"
	case "db.operation.name", "db.operation":
		return &a.operation, key == "db.operation"
	case "messaging.system":
		return &a.broker, false
	case "messaging.destination.name", "messaging.destination":
		return &a.queue, key == "messaging.destination"
	case "messaging.operation.type", "messaging.operation":
		return &a.messaging, key == "messaging.operation"
	case "rpc.system.name", "rpc.system":
		return &a.rpc, key == "rpc.system"
	case "rpc.service":
		return &a.rpcService, false
	case "aws.s3.bucket":
		return &a.bucket, false
	case "http.request.method", "http.method":
		return &a.method, key == "http.method"
	case "url.full", "http.url":
		return &a.url, key == "http.url"
	case "server.address", "net.peer.name":
		return &a.address, key == "net.peer.name"
	case "server.port", "net.peer.port":
		return &a.port, key == "net.peer.port"
	case "network.peer.address", "net.sock.peer.addr", "net.peer.ip":
		return &a.socket, key != "network.peer.address"
	case "service.peer.name", "peer.service":
		return &a.peer, key == "peer.service"
	case "elastic.type":
		return &a.elasticType, false
	case "elastic.subtype":
		return &a.subtype, false
	case "elastic.action":
		return &a.action, false
	case "elastic.context.service.target.type":
		return &a.targetType, false
	case "elastic.context.service.target.name":
		return &a.targetName, false
	case "elastic.context.destination.service.resource":
		return &a.resource, false
	}
	return nil, false
}

// CallOf returns a Call with no Type for a span that is none.
func CallOf(span ptrace.Span) Call {
	kind := span.Kind()
	if kind == ptrace.SpanKindServer {
		return Call{}
	}
	c := Call{name: span.Name()}
	c.said.read(span.Attributes())
	c.Type = c.said.callType(kind)
	if c.Type == 0 || c.onlyConnects() {
		return Call{}
	}
	c.Count, c.Total, c.Failed = Calls(span), TimeInCalls(span), span.Status().Code() == ptrace.StatusCodeError
	c.Unconfirmed = c.Type == RPC && c.said.rpc == "" && c.said.elasticType == "" && c.Target() == ""
	return c
}

func (a *callAttributes) callType(kind ptrace.SpanKind) CallType {
	switch {
	case kind == ptrace.SpanKindConsumer:
		// Fetching messages asks something of the broker. Working on one does not.
		if slices.Contains([]string{"process", "deliver", "consume"}, cmp.Or(a.messaging, a.action)) {
			return 0
		}
		return Queue
	case a.database != "" || a.statement != "" || a.elasticType == "cache":
		return Database
	case kind == ptrace.SpanKindProducer:
		return Queue
	case kind != ptrace.SpanKindClient:
		return 0
	case a.broker != "":
		return Queue
	case a.rpc != "" || a.subtype == "grpc":
		return RPC
	case a.method != "" || a.url != "" || a.subtype == "http":
		return HTTP
	case a.isJDBC:
		return 0 // Micrometer's spans for a connection, a result set or generated keys
	}
	return RPC
}

// connectingWords end, or start, the names that libraries give to opening a connection or taking one from a pool.
var connectingWords = []string{
	"connect", "connection", "getconnection", "createconnection", "openconnection", "openasync",
	"open", "acquire", "checkout", "construct", "dial", "handshake",
}

func (c *Call) onlyConnects() bool {
	a := &c.said
	switch {
	case a.action == "connect" || strings.EqualFold(a.statement, "connect"):
		return true
	case a.statement != "" || a.method != "" || a.url != "" || a.rpc != "" || c.Type == Queue:
		return false
	case a.operation != "":
		return strings.EqualFold(a.operation, "connect")
	case a.hasStatement && c.name == a.namespace:
		return true // the empty query with which a pool checks a JDBC connection to PostgreSQL
	case c.name == "dns.lookup":
		return true
	}
	words := strings.FieldsFunc(strings.ToLower(c.name), func(r rune) bool { return !unicode.IsLetter(r) })
	if len(words) == 0 {
		return false
	}
	if last := words[len(words)-1]; c.Type != Database {
		return last == "connect"
	}
	// A name with a space is mostly a command and its object, such as "find connection".
	return words[0] == "connect" || !strings.Contains(c.name, " ") && slices.Contains(connectingWords, words[len(words)-1])
}

// Mean is the nanoseconds of one of the calls.
func (c *Call) Mean() int64 { return c.Total / c.Count }

// Target names what was asked: a database such as postgresql/stock, a queue, a bucket or a host. It may be "".
// A call's callee is the service of the request below it, and only else its target.
func (c *Call) Target() string {
	a := &c.said
	switch {
	case c.Type == Database:
		system := cmp.Or(a.database, a.targetType, a.subtype)
		if system == "" {
			return cmp.Or(a.peer, a.namespace, a.host(), "database")
		}
		return joinTarget(system, cmp.Or(a.namespace, a.targetName))
	case c.Type == Queue:
		return cmp.Or(joinTarget(cmp.Or(a.broker, a.targetType), cmp.Or(a.queue, a.targetName)), a.host())
	case a.bucket != "":
		return joinTarget("s3", a.bucket)
	case a.elasticType == "storage":
		return cmp.Or(joinTarget(cmp.Or(a.targetType, a.subtype), a.targetName), a.resource)
	}
	return cmp.Or(a.host(), withoutDefaultPort(cmp.Or(a.targetName, a.resource)), a.peer, a.socket, a.rpcService)
}

func joinTarget(system, name string) string {
	if system == "" || name == "" {
		return system + name
	}
	return system + "/" + name
}

// host has a port unless that is 80 or 443, which some clients name and others leave out.
func (a *callAttributes) host() string {
	if a.address != "" && a.port != "" {
		return withoutDefaultPort(net.JoinHostPort(strings.Trim(a.address, "[]"), a.port))
	}
	if a.url != "" {
		if parsed, err := url.Parse(a.url); err == nil && parsed.Host != "" {
			return withoutDefaultPort(parsed.Host)
		}
	}
	return a.address
}

func withoutDefaultPort(host string) string {
	return strings.TrimSuffix(strings.TrimSuffix(host, ":80"), ":443")
}

// Statement returns a database call's text without its literals, or the span's name for a command
// that has no text. It is "" for other calls.
func (c *Call) Statement() string {
	switch {
	case c.Type != Database:
		return ""
	// Calls that were compressed for their destination alone carry the statement of the first only.
	case c.said.statement == "" || c.said.sameKind:
		return cut(c.name, maxStatementBytes)
	}
	return NormalizeStatement(c.said.database, c.said.statement)
}
