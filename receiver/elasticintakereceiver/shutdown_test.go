package elasticintakereceiver

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/receivertest"
)

func TestShutdownDeliversWhatOpenStreamsHadRead(t *testing.T) {
	t.Parallel()
	r := start(t, noTimer)
	agents := []*agent{r.openAndRead(), r.openAndRead()}
	r.connect() // a connection with no request must not hold it up
	require.Zero(t, r.traces.SpanCount())

	require.NoError(t, r.receivers[0].Shutdown(t.Context()))
	assert.Equal(t, 4, r.traces.SpanCount())
	for _, a := range agents {
		got := a.answer()
		assert.Equal(t, http.StatusServiceUnavailable, got.status)
		assert.Equal(t, 2, got.Accepted)
		assert.Contains(t, got.body, "the server is shutting down")
	}
	assert.Equal(t, map[string]int64{"shutdown": 2}, r.failedStreams())
}

func TestShutdownWaitsForASlowPipeline(t *testing.T) {
	t.Parallel()
	delivering := make(chan struct{})
	r := start(t, noTimer, func(r *rig) {
		r.gate = func(ctx context.Context, _ ptrace.Traces) error {
			close(delivering)
			time.Sleep(1500 * time.Millisecond) // longer than connections are waited for
			return ctx.Err()
		}
	})
	a := r.open(metadataLine + transactionLine)
	a.send("")
	<-delivering
	require.NoError(t, r.receivers[0].Shutdown(t.Context()))
	assert.Equal(t, 1, r.traces.SpanCount())
	assert.JSONEq(t, `{"accepted":1}`, a.answer().body)
}

func TestShutdownGivesUpWhenItsContextEnds(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	r := start(t, noTimer, func(r *rig) {
		r.gate = func(context.Context, ptrace.Traces) error { <-release; return nil }
	})
	r.openAndRead()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, r.receivers[0].Shutdown(ctx), context.DeadlineExceeded)
}

func TestStartNamesAPortThatIsTaken(t *testing.T) {
	factory := NewFactory()
	config := factory.CreateDefaultConfig().(*Config)
	config.ServerConfig.NetAddr.Endpoint = start(t).address
	receiver, err := factory.CreateTraces(t.Context(), receivertest.NewNopSettings(factory.Type()), config, consumertest.NewNop())
	require.NoError(t, err)
	require.ErrorContains(t, receiver.Start(t.Context(), componenttest.NewNopHost()), "cannot listen on "+config.ServerConfig.NetAddr.Endpoint)
	require.NoError(t, receiver.Shutdown(t.Context()))
}
