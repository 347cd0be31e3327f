package transport

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// urgentDelay lets a burst of errors share a request.
	urgentDelay = 100 * time.Millisecond
	chunkBytes  = 32 << 10
)

// Limits bound the queue and each request.
type Limits struct {
	QueueBytes   int
	RequestBytes int
	RequestTime  time.Duration
}

// Registration gives the lines that begin a stream, and a number that changes with them.
type Registration func() (lines []byte, version uint64)

// Sender queues lines and streams them in the background.
type Sender struct {
	client       *Client
	limits       Limits
	registration Registration

	ctx     context.Context
	abort   context.CancelFunc
	wake    chan struct{}
	closing chan struct{}
	stopped chan struct{}
	dropped atomic.Uint64

	mu     sync.Mutex
	queued batch

	// The rest belongs to the goroutine of run.
	stream    *stream
	zipper    *gzip.Writer
	server    int
	failures  int
	notBefore time.Time
	// unreported is the first loss since the last Flush, which may come long after it.
	unreported error
	lastErr    error
}

// batch is what was asked of the sender since it last looked.
type batch struct {
	lines    []byte
	urgent   bool
	overflow int
	flush    *flush
	last     bool
}

type flush struct {
	done chan struct{}
	err  error
}

// NewSender starts a sender, which runs until Close.
func NewSender(client *Client, limits Limits, registration Registration) *Sender {
	s := &Sender{
		client: client, limits: limits, registration: registration,
		wake: make(chan struct{}, 1), closing: make(chan struct{}), stopped: make(chan struct{}),
	}
	s.ctx, s.abort = context.WithCancel(context.Background())
	go s.run()
	return s
}

// Send copies a line, which ends in a newline, or drops it if the queue is full. It never waits.
func (s *Sender) Send(line []byte, urgent bool) {
	s.mu.Lock()
	if s.queued.last || len(s.queued.lines)+len(line) > s.limits.QueueBytes {
		s.queued.overflow++
		s.dropped.Add(1)
	} else {
		s.queued.lines = append(s.queued.lines, line...)
		s.queued.urgent = s.queued.urgent || urgent
	}
	s.mu.Unlock()
	s.signal()
}

// Dropped counts the lines that found the queue full or were in a request that failed.
func (s *Sender) Dropped() uint64 { return s.dropped.Load() }

// Flush waits until a collector has answered for every line queued so far, and returns
// the first loss since the last Flush.
func (s *Sender) Flush(ctx context.Context) error {
	s.mu.Lock()
	if s.queued.last {
		s.mu.Unlock()
		return s.awaitStop(ctx)
	}
	if s.queued.flush == nil {
		s.queued.flush = &flush{done: make(chan struct{})}
	}
	f := s.queued.flush
	s.mu.Unlock()
	s.signal()
	select {
	case <-f.done:
		return f.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close sends what is queued, without waiting out a back-off, and stops. When ctx ends it gives up.
func (s *Sender) Close(ctx context.Context) error {
	s.mu.Lock()
	if !s.queued.last {
		s.queued.last = true
		close(s.closing)
	}
	s.mu.Unlock()
	s.signal()
	err := s.awaitStop(ctx)
	s.abort()
	<-s.stopped
	return err
}

func (s *Sender) awaitStop(ctx context.Context) error {
	select {
	case <-s.stopped:
		return s.lastErr
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Sender) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *Sender) run() {
	defer close(s.stopped)
	var b batch
	for !b.last {
		s.awaitWork()
		s.mu.Lock()
		b, s.queued = s.queued, batch{lines: b.lines[:0], last: s.queued.last}
		s.mu.Unlock()

		s.write(b.lines)
		if b.overflow > 0 {
			s.report(fmt.Errorf("the queue was full: %d lines dropped", b.overflow))
		}
		if b.flush != nil || b.last {
			s.endStream(nil)
			s.lastErr, s.unreported = s.unreported, nil
		} else if soon := time.Now().Add(urgentDelay); b.urgent && s.stream != nil && soon.Before(s.stream.deadline) {
			s.stream.deadline = soon
		}
		if b.flush != nil {
			b.flush.err = s.lastErr
			close(b.flush.done)
		}
	}
}

// awaitWork ends the open stream meanwhile, if its time comes or its collector goes.
func (s *Sender) awaitWork() {
	if s.stream != nil {
		timer := time.NewTimer(time.Until(s.stream.deadline))
		defer timer.Stop()
		select {
		case <-s.wake:
			return
		case <-timer.C:
		case <-s.stream.answered:
		}
		s.endStream(nil)
	}
	<-s.wake
}

// write puts the lines that were not in a failed request into the next.
func (s *Sender) write(lines []byte) {
	failed := false
	// Read after the lines were queued, so it has every module that they use.
	registration, version := s.registration()
	if s.stream != nil && (s.stream.version != version || s.stream.isAnswered()) {
		failed = s.endStream(nil)
	}
	for len(lines) > 0 {
		var err error
		if s.stream == nil {
			if closing := s.awaitGrace(); closing && failed {
				s.dropped.Add(countLines(lines))
				return
			}
			s.stream = s.open(s.client.URLs[s.server])
			s.stream.version = version
			err = s.stream.write(registration)
		}
		// A chunk is lost with its request even if unwritten, so that a dead collector empties the queue.
		size := max(1, min(len(lines), chunkBytes, s.limits.RequestBytes-s.stream.sent))
		size += bytes.IndexByte(lines[size-1:], '\n')
		if err == nil {
			err = s.stream.write(lines[:size])
		}
		s.stream.lines += int(countLines(lines[:size]))
		lines = lines[size:]
		if err != nil || s.stream.sent >= s.limits.RequestBytes || !time.Now().Before(s.stream.deadline) {
			failed = s.endStream(err) || failed
		}
	}
}

func (s *Sender) awaitGrace() (closing bool) {
	timer := time.NewTimer(time.Until(s.notBefore))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-s.closing:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queued.last
}

func (s *Sender) endStream(writeErr error) (failed bool) {
	st := s.stream
	if st == nil {
		return false
	}
	s.stream = nil
	err := st.finish(writeErr)
	if err == nil {
		s.failures = 0
		return false
	}
	s.dropped.Add(uint64(st.lines))
	s.notBefore = time.Now().Add(gracePeriod(s.failures))
	s.failures++
	s.server = (s.server + 1) % len(s.client.URLs)
	s.report(fmt.Errorf("%d lines dropped: %w", st.lines, err))
	return true
}

func (s *Sender) report(loss error) {
	s.client.Warn(loss)
	s.unreported = cmp.Or(s.unreported, loss)
}

// gracePeriod is min(n, 6)² seconds ±10%.
func gracePeriod(earlierFailures int) time.Duration {
	n := float64(min(earlierFailures, 6))
	return time.Duration(n * n * (0.9 + 0.2*rand.Float64()) * float64(time.Second))
}

func countLines(text []byte) uint64 { return uint64(bytes.Count(text, []byte{'\n'})) }
