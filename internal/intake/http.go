package intake

import (
	"bytes"
	"net/textproto"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

const requestHeaderPrefix = "http.request.header."

var (
	keyURLFull         = newKey("url.full")
	keyURLPath         = newKey("url.path")
	keyStatusCode      = newKey("http.response.status_code")
	keyOlderStatusCode = newKey("elastic.context.http.status_code")
	keyClientAddress   = newKey("client.address")
	keyUserAgent       = newKey("user_agent.original")

	keyUserAgentHeader    = newKey(requestHeaderPrefix + "user-agent")
	keyForwardedForHeader = newKey(requestHeaderPrefix + "x-forwarded-for")
	keyRealIPHeader       = newKey(requestHeaderPrefix + "x-real-ip")
)

// commonHeaders have their keys ready, where others' are built for each event.
var commonHeaders = strings.Fields(`accept accept-encoding accept-language authorization cache-control connection
	content-encoding content-length content-type cookie date elastic-apm-traceparent etag host keep-alive last-modified
	location origin pragma referer sec-fetch-dest sec-fetch-mode sec-fetch-site server set-cookie traceparent tracestate
	transfer-encoding user-agent vary x-forwarded-for x-forwarded-host x-forwarded-proto x-powered-by x-real-ip x-request-id`)

// asHeaders makes an object with free keys a set of headers under a prefix.
func (f *field) asHeaders(prefix string) *field {
	var common []*field
	for _, name := range commonHeaders {
		k := newKey(prefix + name)
		common = append(common, &field{spelling: name, key: k}, &field{spelling: textproto.CanonicalMIMEHeaderKey(name), key: k})
	}
	f.index = newMemberIndex(common)
	return f.spreadTo(prefix).readBy((*event).readHeaders)
}

// readHeaders makes a list of strings of each header, under its lower-case
// name. Names that differ only in case are one header.
func (e *event) readHeaders(f *field) value {
	for name := range e.eachFreeKey {
		var k *key
		if common := f.index.find(name); common != nil {
			k = &common.key
		} else {
			k = new(e.headerKey(f.key.name, name))
		}
		values := e.get(&e.attributes, k)
		if values.kind != listValue {
			values = value{kind: listValue}
		}
		switch e.scan.Peek() {
		case jsonscan.Null:
			e.scan.Skip()
			e.mended(f.each, reasonWrongType)
		case jsonscan.Array:
			for e.scan.EnterArray(); e.scan.NextElement(); {
				e.readHeaderValue(f.each.each, &values)
			}
		default:
			e.readHeaderValue(f.each, &values)
		}
		if values.size > 0 {
			e.set(k, values)
		}
	}
	return value{}
}

func (e *event) headerKey(prefix string, name []byte) key {
	start := len(e.text)
	e.text = append(append(e.text, prefix...), name...)
	for i, c := range name {
		if c >= 'A' && c <= 'Z' {
			e.text[start+len(prefix)+i] = c | 0x20
		}
	}
	return e.keySince(start)
}

func (e *event) readHeaderValue(f *field, values *value) {
	switch e.scan.Peek() {
	case jsonscan.String:
		e.appendItem(values, extent{}, e.readText())
	case jsonscan.Null:
		e.wrongType(f)
		e.scan.Skip()
	default:
		e.wrongType(f)
		e.appendItem(values, extent{}, e.readAsText(f))
	}
}

func (e *event) firstHeaderValue(k *key) value {
	if values := e.get(&e.attributes, k); values.kind == listValue && values.size > 0 {
		if first := e.items[values.at.start].value; first.hasText() {
			return first
		}
	}
	return value{}
}

// deriveRequest adds what the conventions want of a served request or a page.
func (e *event) deriveRequest() {
	e.derive(&keyUserAgent, e.firstHeaderValue(&keyUserAgentHeader))
	e.derive(&keyClientAddress, e.clientAddress())
	e.derive(&keyURLFull, e.firstText(slotURL, slotPageURL))
	if !e.slots[slotURLPath].present() {
		e.derive(&keyURLPath, e.pathOfURL(e.firstText(slotURL, slotRawURL, slotPageURL)))
	}
}

// resolveStatusCode handles the two places that a span has for it.
func (e *event) resolveStatusCode() {
	switch older, current := e.slots[slotOlderStatusCode], e.slots[slotStatusCode]; {
	case !current.present():
		e.slots[slotStatusCode] = older
		e.set(&keyStatusCode, older)
	case older != current:
		e.set(&keyOlderStatusCode, older)
	}
}

func (e *event) clientAddress() value {
	if chain := e.firstHeaderValue(&keyForwardedForHeader); chain.present() {
		if end := bytes.IndexAny(e.bytes(chain), ", "); end > 0 {
			chain = chain.slice(0, end)
		}
		return e.withoutPort(chain)
	}
	if address := e.firstHeaderValue(&keyRealIPHeader); address.present() {
		return address
	}
	return e.firstText(slotPeer)
}

// withoutPort is for Azure's proxies and IIS, which write a client as address:port.
func (e *event) withoutPort(address value) value {
	s := e.bytes(address)
	if s[0] == '[' {
		if end := bytes.IndexByte(s, ']'); end > 1 {
			return address.slice(1, end)
		}
	} else if colon := bytes.IndexByte(s, ':'); colon > 0 && colon == bytes.LastIndexByte(s, ':') {
		return address.slice(0, colon)
	}
	return address
}

// pathOfURL returns the path of an absolute URL or of a request target.
func (e *event) pathOfURL(url value) value {
	s := e.bytes(url)
	if end := bytes.IndexAny(s, "?#"); end >= 0 {
		s = s[:end]
	}
	if bytes.HasPrefix(s, []byte("/")) {
		return url.slice(0, len(s))
	}
	_, rest, absolute := bytes.Cut(s, []byte("://"))
	if !absolute {
		return value{}
	}
	if slash := bytes.IndexByte(rest, '/'); slash >= 0 {
		return url.slice(len(s)-len(rest)+slash, len(s))
	}
	return e.stringOf("/")
}
