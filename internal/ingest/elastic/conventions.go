package elastic

import (
	"bytes"
	"slices"
	"strconv"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
)

// Attributes that OTLP backends group spans by, and that the intake has no field for.

var (
	keyRoute             = staging.NewKey("http.route")
	keyErrorType         = staging.NewKey("error.type")
	keyDatabaseOperation = staging.NewKey("db.operation.name")
	keyPeerName          = staging.NewKey("service.peer.name")
	keyServerAddress     = staging.NewKey("server.address")
	keyServerPort        = staging.NewKey("server.port")
)

// deriveRoute takes the route from a name such as "GET /products/:id". An agent that knows no route may name
// the request by its path, which would give a value for each id. So a name that is the path counts only if
// the path was found and has nothing like an id in it.
func (e *event) deriveRoute() {
	const notFound = 404
	name := e.Slots[slotName]
	method, route, _ := bytes.Cut(e.Bytes(name), []byte(" "))
	if !isUpperCaseWord(method) || !bytes.HasPrefix(route, []byte("/")) || bytes.IndexByte(route, ' ') >= 0 {
		return
	}
	path := e.Get(&e.Attributes, &keyURLPath)
	mayBePath := !path.HasText() || bytes.Equal(e.Bytes(path), route)
	if mayBePath && (e.Slots[slotStatusCode].Int() == notFound || hasIDSegment(route)) {
		return
	}
	e.Derive(&keyRoute, name.Slice(len(method)+1, name.At.Len()))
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
func (e *event) databaseOperation() staging.Value {
	switch string(e.SlotText(slotAction)) {
	case "connect", "prepare":
		return staging.Value{}
	}
	name := e.Slots[slotName]
	text := e.Bytes(name)
	first, rest, _ := bytes.Cut(text, []byte(" "))
	switch subtype := string(e.SlotText(slotSubtype)); {
	case subtype == "mongodb" || subtype == "memcached": // "shop.orders.find"
		if dot := bytes.LastIndexByte(text, '.'); dot >= 0 && len(rest) == 0 {
			return e.unlessEmpty(nil, name.Slice(dot+1, len(text)))
		}
	case string(first) == "DynamoDB" && len(rest) > 0: // "DynamoDB GetItem orders"
		operation, _, _ := bytes.Cut(rest, []byte(" "))
		return e.unlessEmpty(nil, name.Slice(len(first)+1, len(first)+1+len(operation)))
	case isUpperCaseWord(first) && string(first) != "SQL": // "SELECT FROM orders", or Redis' "GET"
		return name.Slice(0, len(first))
	}
	return staging.Value{}
}

// peerName names what a span calls as APM Server's service map does: "postgresql/shop", or a host and port.
func (e *event) peerName() staging.Value {
	kind, name, resource := e.Slots[slotTargetType], e.Slots[slotTargetName], e.Slots[slotTargetResource]
	if !name.HasText() {
		return e.FirstText(slotTargetResource, slotTargetType)
	}
	if !kind.HasText() || string(e.Bytes(kind)) == "http" || bytes.Equal(e.Bytes(name), e.Bytes(resource)) {
		return name
	}
	start := len(e.Text)
	e.Text = append(e.Text, e.Bytes(kind)...)
	e.Text = append(e.Text, '/')
	e.Text = append(e.Text, e.Bytes(name)...)
	return e.TextSince(start)
}

// deriveServer takes the host and port of an HTTP call from its URL, for agents that send no destination address.
func (e *event) deriveServer() {
	url := e.Slots[slotURL]
	if !url.HasText() || e.Get(&e.Attributes, &keyServerAddress).Present() {
		return
	}
	scheme, authority, _ := bytes.Cut(e.Bytes(url), []byte("://"))
	if end := bytes.IndexAny(authority, "/?#"); end >= 0 {
		authority = authority[:end]
	}
	afterUser := bytes.LastIndexByte(authority, '@') + 1
	if afterUser == len(authority) || bytes.ContainsAny(scheme, "/?#") {
		return
	}
	start := len(scheme) + len("://")
	hostAndPort := url.Slice(start+afterUser, start+len(authority))
	e.Derive(&keyServerAddress, e.withoutPort(hostAndPort))
	port, err := strconv.ParseUint(string(authority[bytes.LastIndexByte(authority, ':')+1:]), 10, 16)
	if err == nil {
		e.Derive(&keyServerPort, staging.IntOf(int64(port)))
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
	if !e.Slots[slotExceptionType].HasText() || e.identity.parent.IsEmpty() {
		return
	}
	if len(d.errors) == rememberedErrors {
		d.errors = slices.Delete(d.errors, 0, 1)
	}
	d.errors = append(d.errors, reportedError{trace: e.identity.trace, span: e.identity.parent, typeName: string(e.SlotText(slotExceptionType))})
}

// deriveErrorType gives a failed span its HTTP status if that is an error, and else the type of its exception.
func (d *Decoder) deriveErrorType(e *event) {
	if status := e.Slots[slotStatusCode]; status.Int() >= e.firstErrorStatus {
		e.Derive(&keyErrorType, e.toText(nil, status))
		return
	}
	for _, reported := range slices.Backward(d.errors) {
		if reported.span == e.identity.id && reported.trace == e.identity.trace {
			e.Derive(&keyErrorType, e.StringOf(reported.typeName))
			return
		}
	}
}
