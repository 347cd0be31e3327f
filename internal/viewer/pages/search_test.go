package pages

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTraceIDIsFoundInWhatWasPasted(t *testing.T) {
	const id = "0af7651916cd43dd8448eb211c80319c"
	for _, pasted := range []string{"trace.id: " + id, `"trace_id": "` + id + `",`, "traceId=" + id, "traceparent: 00-" + id + "-b7ad6b7169203331-01"} {
		assert.Equal(t, id, traceIDIn(pasted), pasted)
	}
}
