package apptelemetry

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"net/http"
	"strings"
)

const (
	headerContext     = "X-Apm-Telemetry-Context"
	headerSyncMark    = "X-Apm-Telemetry-Syncmark"
	headerTraceParent = "Traceparent"
	headerTraceState  = "Tracestate"

	traceSampled       = 1
	knownTraceFlags    = 3 // sampled and random
	traceParentBytes   = 55
	maxTraceStateBytes = 8 << 10
)

// originOf reads the caller's headers. A tracer in between that passes the token on unread puts
// its own span into traceparent, so within one trace traceparent names the parent.
func originOf(header http.Header) origin {
	o := decodeToken(decodeHeader(header.Get(headerContext)))
	w3c, ok := parseTraceParent(header.Get(headerTraceParent))
	if !ok || o.callID != 0 && o.traceID != w3c.traceID {
		return o
	}
	o.traceID, o.parentID, o.traceFlags = w3c.traceID, w3c.parentID, w3c.traceFlags
	if state := strings.Join(header.Values(headerTraceState), ","); len(state) <= maxTraceStateBytes {
		o.traceState = state
	}
	return o
}

func (c Call) setHeaders(header http.Header) {
	r := c.request
	header.Set(headerContext, base64.StdEncoding.EncodeToString(c.GetContext()))
	b := hex.AppendEncode(append(make([]byte, 0, traceParentBytes), "00-"...), r.traceID[:])
	b = appendHex(append(b, '-'), c.parentID())
	b = hex.AppendEncode(append(b, '-'), []byte{r.traceFlags & knownTraceFlags})
	header.Set(headerTraceParent, string(b))
	header.Del(headerTraceState)
	if r.traceState != "" {
		header.Set(headerTraceState, r.traceState)
	}
}

// decodeHeader takes base64 with or without padding, and gives nil for anything else.
func decodeHeader(value string) []byte {
	if len(value) > base64.StdEncoding.EncodedLen(maxTokenBytes) {
		return nil
	}
	token, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(value, "="))
	if err != nil {
		return nil
	}
	return token
}

// parseTraceParent follows W3C Trace Context: versions after 00 may have further fields.
func parseTraceParent(value string) (o origin, ok bool) {
	if len(value) > traceParentBytes && value[traceParentBytes] == '-' && value[:2] != "00" {
		value = value[:traceParentBytes]
	}
	if len(value) != traceParentBytes || value[2] != '-' || value[35] != '-' || value[52] != '-' || strings.ContainsAny(value, "ABCDEF") {
		return origin{}, false
	}
	b, err := hex.DecodeString(value[:2] + value[3:35] + value[36:52] + value[53:])
	if err != nil || b[0] == 0xff {
		return origin{}, false
	}
	o = origin{traceID: [16]byte(b[1:]), parentID: binary.BigEndian.Uint64(b[17:]), traceFlags: b[25]}
	return o, o.parentID != 0 && o.traceID != [16]byte{}
}
