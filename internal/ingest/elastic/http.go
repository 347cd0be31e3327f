package elastic

import (
	"bytes"
	"net/textproto"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

const requestHeaderPrefix = "http.request.header."

var (
	keyURLFull         = staging.NewKey("url.full")
	keyURLPath         = staging.NewKey("url.path")
	keyStatusCode      = staging.NewKey("http.response.status_code")
	keyOlderStatusCode = staging.NewKey("elastic.context.http.status_code")
	keyClientAddress   = staging.NewKey("client.address")
	keyUserAgent       = staging.NewKey("user_agent.original")

	keyUserAgentHeader    = staging.NewKey(requestHeaderPrefix + "user-agent")
	keyForwardedForHeader = staging.NewKey(requestHeaderPrefix + "x-forwarded-for")
	keyRealIPHeader       = staging.NewKey(requestHeaderPrefix + "x-real-ip")
)

// commonHeaders have their attribute keys prepared. The key of any other header is built for each event.
var commonHeaders = strings.Fields(`accept accept-encoding accept-language authorization cache-control connection
	content-encoding content-length content-type cookie date elastic-apm-traceparent etag host keep-alive last-modified
	location origin pragma referer sec-fetch-dest sec-fetch-mode sec-fetch-site server set-cookie traceparent tracestate
	transfer-encoding user-agent vary x-forwarded-for x-forwarded-host x-forwarded-proto x-powered-by x-real-ip x-request-id`)

// asHeaders makes an object with free keys a set of headers under a prefix.
func asHeaders(f *field.Field, prefix string) *field.Field {
	spellings := map[string]string{}
	for _, name := range commonHeaders {
		spellings[name], spellings[textproto.CanonicalMIMEHeaderKey(name)] = name, name
	}
	f.PredictKeys(prefix, spellings)
	return f.SpreadTo(prefix).ReadBy(reading((*event).readHeaders))
}

// readHeaders makes a list of strings of each header, under its lower-case
// name. Names that differ only in case are one header.
func (e *event) readHeaders(f *field.Field) staging.Value {
	for name, k := range e.EachPredictedKey(f) {
		if k == nil {
			k = new(e.headerKey(f.Key.Name, name))
		}
		values := e.Get(&e.Attributes, k)
		if values.Kind != staging.ListValue {
			values = staging.Value{Kind: staging.ListValue}
		}
		switch e.Scan.Peek() {
		case jsonscan.Null:
			e.Scan.Skip()
			e.Repaired(f.Each, linerule.WrongType)
		case jsonscan.Array:
			for e.Scan.EnterArray(); e.Scan.NextElement(); {
				e.readHeaderValue(f.Each.Each, &values)
			}
		default:
			e.readHeaderValue(f.Each, &values)
		}
		if values.Size > 0 {
			e.Set(k, values)
		}
	}
	return staging.Value{}
}

func (e *event) headerKey(prefix string, name []byte) staging.Key {
	start := len(e.Text)
	e.Text = append(append(e.Text, prefix...), name...)
	for i, c := range name {
		if c >= 'A' && c <= 'Z' {
			e.Text[start+len(prefix)+i] = c | 0x20
		}
	}
	return e.KeySince(start)
}

func (e *event) readHeaderValue(f *field.Field, values *staging.Value) {
	switch e.Scan.Peek() {
	case jsonscan.String:
		e.AppendItem(values, staging.Extent{}, e.ReadText())
	case jsonscan.Null:
		e.WrongType(f)
		e.Scan.Skip()
	default:
		e.WrongType(f)
		e.AppendItem(values, staging.Extent{}, e.ReadAsText(f))
	}
}

func (e *event) firstHeaderValue(k *staging.Key) staging.Value {
	if values := e.Get(&e.Attributes, k); values.Kind == staging.ListValue && values.Size > 0 {
		if first := e.Items[values.At.Start].Value; first.HasText() {
			return first
		}
	}
	return staging.Value{}
}

// deriveRequest adds what the conventions want of a served request or a page.
func (e *event) deriveRequest() {
	e.Derive(&keyUserAgent, e.firstHeaderValue(&keyUserAgentHeader))
	e.Derive(&keyClientAddress, e.clientAddress())
	e.Derive(&keyURLFull, e.FirstText(slotURL, slotPageURL))
	if !e.Slots[slotURLPath].Present() {
		e.Derive(&keyURLPath, e.pathOfURL(e.FirstText(slotURL, slotRawURL, slotPageURL)))
	}
}

// resolveStatusCode handles the two places that a span has for it.
func (e *event) resolveStatusCode() {
	switch older, current := e.Slots[slotOlderStatusCode], e.Slots[slotStatusCode]; {
	case !current.Present():
		e.Slots[slotStatusCode] = older
		e.Set(&keyStatusCode, older)
	case older != current:
		e.Set(&keyOlderStatusCode, older)
	}
}

func (e *event) clientAddress() staging.Value {
	if chain := e.firstHeaderValue(&keyForwardedForHeader); chain.Present() {
		if end := bytes.IndexAny(e.Bytes(chain), ", "); end > 0 {
			chain = chain.Slice(0, end)
		}
		return e.withoutPort(chain)
	}
	if address := e.firstHeaderValue(&keyRealIPHeader); address.Present() {
		return address
	}
	return e.FirstText(slotPeer)
}

// withoutPort is for Azure's proxies and IIS, which write a client as address:port.
func (e *event) withoutPort(address staging.Value) staging.Value {
	s := e.Bytes(address)
	if s[0] == '[' {
		if end := bytes.IndexByte(s, ']'); end > 1 {
			return address.Slice(1, end)
		}
	} else if colon := bytes.IndexByte(s, ':'); colon > 0 && colon == bytes.LastIndexByte(s, ':') {
		return address.Slice(0, colon)
	}
	return address
}

// pathOfURL returns the path of an absolute URL or of a request target.
func (e *event) pathOfURL(url staging.Value) staging.Value {
	s := e.Bytes(url)
	if end := bytes.IndexAny(s, "?#"); end >= 0 {
		s = s[:end]
	}
	if bytes.HasPrefix(s, []byte("/")) {
		return url.Slice(0, len(s))
	}
	_, rest, absolute := bytes.Cut(s, []byte("://"))
	if !absolute {
		return staging.Value{}
	}
	if slash := bytes.IndexByte(rest, '/'); slash >= 0 {
		return url.Slice(len(s)-len(rest)+slash, len(s))
	}
	return e.StringOf("/")
}
