package otlp

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/mem"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

const (
	maxReadingCalls = 32
	maxWaitingCalls = 2000
	// readTimeout bounds the arrival of a message, and contendedReadTimeout that of one for whose turn others wait.
	readTimeout          = time.Minute
	contendedReadTimeout = 3 * time.Second
)

var errSlowMessage = errors.New("the message did not arrive in time")

// messageReader lets only a few calls read at once. grpc-go reads and decompresses a whole message before it
// shows any of it, so the guard cannot count those bytes as they come.
type messageReader struct {
	turns   chan struct{} // a semaphore
	waiting atomic.Int64
	// stopping is closed at shutdown, which would otherwise wait for slow senders.
	stopping chan struct{}
}

func newMessageReader() *messageReader {
	return &messageReader{turns: make(chan struct{}, maxReadingCalls), stopping: make(chan struct{})}
}

// read returns a call's message, decompressed. After an error the call must end, which also ends receive.
func (r *messageReader) read(ctx context.Context, receive func(any) error) ([]byte, error) {
	err := r.awaitTurn(ctx)
	if err != nil {
		return nil, err
	}
	var message rawMessage
	received := make(chan error, 1)
	go func() { // receive takes no deadline
		defer func() { <-r.turns }()
		received <- receive(&message)
	}()
	began, check := time.Now(), time.NewTicker(contendedReadTimeout)
	defer check.Stop()
	for {
		select {
		case err := <-received:
			return message.bytes, err
		case <-check.C:
		}
		select {
		case <-r.stopping:
			return nil, stream.ErrInterrupted
		default:
		}
		if r.waiting.Load() > 0 || time.Since(began) >= readTimeout {
			return nil, errSlowMessage
		}
	}
}

func (r *messageReader) awaitTurn(ctx context.Context) error {
	select {
	case r.turns <- struct{}{}:
		return nil
	default:
	}
	waiting := r.waiting.Add(1)
	defer r.waiting.Add(-1)
	if waiting > maxWaitingCalls {
		return fmt.Errorf("%w: %d calls wait to be read", otlpguard.ErrOverloaded, maxWaitingCalls)
	}
	select {
	case r.turns <- struct{}{}:
		return nil
	case <-r.stopping:
		return stream.ErrInterrupted
	case <-ctx.Done():
		return fmt.Errorf("%w: the call ended while it waited to be read", otlpguard.ErrOverloaded)
	}
}

// rawMessage is a message as it is on the wire.
type rawMessage struct{ bytes []byte }

// rawCodec leaves decoding to the service, which has the guard check a message first.
type rawCodec struct{}

func (rawCodec) Name() string { return "proto" }

func (rawCodec) Marshal(message any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(message.(*rawMessage).bytes)}, nil
}

func (rawCodec) Unmarshal(data mem.BufferSlice, message any) error {
	message.(*rawMessage).bytes = data.Materialize()
	return nil
}
