package intake

import (
	"bytes"
	"slices"
	"strconv"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Attributes that OTLP backends group spans by, and that the intake has no field for.

var (
	keyRoute             = newKey("http.route")
	keyErrorType         = newKey("error.type")
	keyDatabaseOperation = newKey("db.operation.name")
	keyPeerName          = newKey("service.peer.name")
	keyServerAddress     = newKey("server.address")
	keyServerPort        = newKey("server.port")
)

// deriveRoute takes the route from a name such as "GET /products/:id". An agent that knows no route may name
// the request by its path, which would give a value for each id. So a name that is the path counts only if
// the path was found and has nothing like an id in it.
func (e *event) deriveRoute() {
	const notFound = 404
	name := e.slots[slotName]
	method, route, _ := bytes.Cut(e.bytes(name), []byte(" "))
	if !isUpperCaseWord(method) || !bytes.HasPrefix(route, []byte("/")) || bytes.IndexByte(route, ' ') >= 0 {
		return
	}
	path := e.get(&e.attributes, &keyURLPath)
	mayBePath := !path.hasText() || bytes.Equal(e.bytes(path), route)
	if mayBePath && (e.slots[slotStatusCode].int() == notFound || hasIDSegment(route)) {
		return
	}
	e.derive(&keyRoute, name.slice(len(method)+1, name.at.len()))
}

// hasIDSegment looks for a number, or for a segment with more digits than "v2" or "oauth2" has.
func hasIDSegment(path []byte) bool {
	for segment := range bytes.SplitSeq(path, []byte("/")) {
		digits := 0
		for _, c := range segment {
			if c >= '0' && c <= '9' {
				digits++
			}
		}
		if digits > 2 || (digits > 0 && digits == len(segment)) {
			return true
		}
	}
	return false
}

func isUpperCaseWord(word []byte) bool {
	return len(word) > 0 && !slices.ContainsFunc(word, func(c byte) bool { return c < 'A' || c > 'Z' })
}

// databaseOperation takes the operation from the span's name, which agents form alike for each kind of database.
func (e *event) databaseOperation() value {
	switch string(e.slotText(slotAction)) {
	case "connect", "prepare":
		return value{}
	}
	name := e.slots[slotName]
	text := e.bytes(name)
	first, rest, _ := bytes.Cut(text, []byte(" "))
	switch subtype := string(e.slotText(slotSubtype)); {
	case subtype == "mongodb" || subtype == "memcached": // "shop.orders.find"
		if dot := bytes.LastIndexByte(text, '.'); dot >= 0 && len(rest) == 0 {
			return e.unlessEmpty(nil, name.slice(dot+1, len(text)))
		}
	case string(first) == "DynamoDB" && len(rest) > 0: // "DynamoDB GetItem orders"
		operation, _, _ := bytes.Cut(rest, []byte(" "))
		return e.unlessEmpty(nil, name.slice(len(first)+1, len(first)+1+len(operation)))
	case isUpperCaseWord(first) && string(first) != "SQL": // "SELECT FROM orders", or Redis' "GET"
		return name.slice(0, len(first))
	}
	return value{}
}

// peerName names what a span calls as APM Server's service map does: "postgresql/shop", or a host and port.
func (e *event) peerName() value {
	kind, name, resource := e.slots[slotTargetType], e.slots[slotTargetName], e.slots[slotTargetResource]
	if !name.hasText() {
		return e.firstText(slotTargetResource, slotTargetType)
	}
	if !kind.hasText() || string(e.bytes(kind)) == "http" || bytes.Equal(e.bytes(name), e.bytes(resource)) {
		return name
	}
	start := len(e.text)
	e.text = append(e.text, e.bytes(kind)...)
	e.text = append(e.text, '/')
	e.text = append(e.text, e.bytes(name)...)
	return e.textSince(start)
}

// deriveServer takes the host and port of an HTTP call from its URL, for agents that send no destination address.
func (e *event) deriveServer() {
	url := e.slots[slotURL]
	if !url.hasText() || e.get(&e.attributes, &keyServerAddress).present() {
		return
	}
	scheme, authority, _ := bytes.Cut(e.bytes(url), []byte("://"))
	if end := bytes.IndexAny(authority, "/?#"); end >= 0 {
		authority = authority[:end]
	}
	afterUser := bytes.LastIndexByte(authority, '@') + 1
	if afterUser == len(authority) || bytes.ContainsAny(scheme, "/?#") {
		return
	}
	start := len(scheme) + len("://")
	hostAndPort := url.slice(start+afterUser, start+len(authority))
	e.derive(&keyServerAddress, e.withoutPort(hostAndPort))
	port, err := strconv.ParseUint(string(authority[bytes.LastIndexByte(authority, ':')+1:]), 10, 16)
	if err == nil {
		e.derive(&keyServerPort, intOf(int64(port)))
	}
}

// reportedError is the type of an exception, and the span that it came from.
type reportedError struct {
	trace    pcommon.TraceID
	span     pcommon.SpanID
	typeName string
}

// rememberError keeps an error's type for its span, which agents mostly send later, once it has ended.
func (d *Decoder) rememberError(e *event) {
	if !e.slots[slotExceptionType].hasText() || e.identity.parent.IsEmpty() {
		return
	}
	if len(d.errors) == rememberedErrors {
		d.errors = slices.Delete(d.errors, 0, 1)
	}
	d.errors = append(d.errors, reportedError{trace: e.identity.trace, span: e.identity.parent, typeName: string(e.slotText(slotExceptionType))})
}

// deriveErrorType gives a failed span its HTTP status if that is an error, and else the type of its exception.
func (d *Decoder) deriveErrorType(e *event) {
	if status := e.slots[slotStatusCode]; status.int() >= e.firstErrorStatus {
		e.derive(&keyErrorType, e.toText(nil, status))
		return
	}
	for _, reported := range slices.Backward(d.errors) {
		if reported.span == e.identity.id && reported.trace == e.identity.trace {
			e.derive(&keyErrorType, e.stringOf(reported.typeName))
			return
		}
	}
}
