package stream

import (
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"time"
)

var (
	errIdle = errors.New("the stream is idle")
	// ErrInterrupted ends a body that the server reads no further, as at shutdown.
	ErrInterrupted = errors.New("the stream was interrupted")
)

// body reads a request under an idle deadline, and can be interrupted from
// another goroutine.
type body struct {
	source  io.Reader
	control *http.ResponseController
	idle    time.Duration // 0 leaves the server's read_timeout in force
	// received counts the bytes read. Only the reading goroutine uses it, so it needs no lock.
	received int64

	mu     sync.Mutex
	cutoff time.Time // zero until interrupted
	err    error     // what ended reading
}

func (b *body) Read(p []byte) (int, error) {
	if err := b.armDeadline(); err != nil {
		return 0, err
	}
	n, err := b.source.Read(p)
	b.received += int64(n)
	if err == nil {
		return n, nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case !errors.Is(err, os.ErrDeadlineExceeded):
		b.err = err
	case !b.cutoff.IsZero():
		b.err = ErrInterrupted
	case b.idle > 0:
		b.err = errIdle
	default:
		b.err = err
	}
	return n, b.err
}

func (b *body) armDeadline() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return b.err
	}
	if b.cutoff.IsZero() && b.idle > 0 {
		// It fails only on a closed connection, which the read reports.
		_ = b.control.SetReadDeadline(time.Now().Add(b.idle))
	} else if !b.cutoff.IsZero() && time.Now().After(b.cutoff) {
		b.err = ErrInterrupted
	}
	return b.err
}

// interrupt makes reads fail after grace, a waiting one too.
func (b *body) interrupt(grace time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	cutoff := time.Now().Add(grace)
	if b.err == nil && (b.cutoff.IsZero() || cutoff.Before(b.cutoff)) {
		b.cutoff = cutoff
		_ = b.control.SetReadDeadline(cutoff) // as in armDeadline
	}
}

// close ends reading and returns what had ended it before: nil if nothing had,
// io.EOF if the request was read to its end. Later interruptions do nothing,
// for the connection may then be serving another request.
func (b *body) close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	err := b.err
	if err == nil {
		b.err = io.ErrClosedPipe
	}
	return err
}
