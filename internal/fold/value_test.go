package fold

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTimeTextHasTheLayout(t *testing.T) {
	for _, nanoseconds := range []int64{0, 999, 1000, epoch.UnixNano() + 12_345_678, epoch.UnixNano() - 1, -1, math.MinInt64, math.MaxInt64} {
		assert.Equal(t, time.Unix(0, nanoseconds).UTC().Format(TimeLayout), TimeText(nanoseconds))
	}
}

func TestRegistrationParametersInAnyCase(t *testing.T) {
	rows := foldSpans(t, newFolder(t, "columns: [{name: a, property: apm:appname}, {name: h, property: APM:HostName}]"),
		testSpan{id: 1, resource: attributes{"service.namespace": "shop", "host.name": "web1"}})
	assert.Equal(t, []string{"shop|web1"}, rows.query("p_request", "a h"))
}
