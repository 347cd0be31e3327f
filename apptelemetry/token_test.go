package apptelemetry

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

// documentedToken is the example in the manual, made from its table by another language.
const documentedToken = "QwEK92UZFs1D3YRI6yEcgDGct61rcWkgMzEBRgNhbm4BAnMxO/p1Zw=="

func TestTheDocumentedToken(t *testing.T) {
	header := http.Header{headerContext: {documentedToken}}
	o := originOf(header)
	assert.Equal(t, origin{
		traceID:  [16]byte([]byte("\x0a\xf7\x65\x19\x16\xcd\x43\xdd\x84\x48\xeb\x21\x1c\x80\x31\x9c")),
		parentID: 0xb7ad6b7169203331, callID: 0xb7ad6b7169203331, traceFlags: 1,
		level: LevelDebug, filter: "ann", sessions: []string{"s1"},
	}, o)
	assert.Equal(t, decodeHeader(documentedToken), o.encodeToken(o.callID))

	header.Set(headerTraceParent, "00-11111111111111111111111111111111-0000000000000007-01")
	assert.Equal(t, o, originOf(header), "the token wins over another trace")
	header.Set(headerTraceParent, "00-0af7651916cd43dd8448eb211c80319c-0000000000000007-01")
	o.parentID = 7
	assert.Equal(t, o, originOf(header), "a tracer in between is the parent")
}
