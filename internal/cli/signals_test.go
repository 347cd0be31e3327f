package cli

import (
	"context"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOnlyALaterSignalCutsTheShutdownShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		signals := make(chan os.Signal)
		running, stop := context.WithCancel(t.Context())
		alive, kill := context.WithCancel(t.Context())
		go func() {
			awaitSignals(signals, stop)
			kill()
		}()
		signalAfter := func(pause time.Duration) {
			time.Sleep(pause)
			signals <- os.Interrupt
			synctest.Wait()
		}
		signalAfter(time.Hour)
		assert.Error(t, running.Err())
		signalAfter(time.Millisecond)
		assert.NoError(t, alive.Err())
		signalAfter(duplicateWindow)
		assert.Error(t, alive.Err())
	})
}
