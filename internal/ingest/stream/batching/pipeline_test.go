package batching

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestSignalsWaitTogetherOnlyForSlowConsumers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p Pipeline
		refusal := errors.New("refused")
		deliver := func(wait time.Duration) time.Duration {
			parts := make([]part, 3)
			for i, result := range []error{nil, refusal, nil} {
				parts[i].consume = func() error {
					time.Sleep(wait)
					return result
				}
			}
			start := time.Now()
			p.consume(parts)
			assert.Equal(t, []error{nil, refusal, nil}, []error{parts[0].refusal, parts[1].refusal, parts[2].refusal})
			return time.Since(start)
		}
		assert.Equal(t, 3*time.Second, deliver(time.Second))
		assert.Equal(t, time.Second, deliver(time.Second))
		assert.Equal(t, time.Microsecond, deliver(time.Microsecond))
		assert.Equal(t, 3*time.Microsecond, deliver(time.Microsecond))
	})
}
