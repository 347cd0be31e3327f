// Package connlimit bounds the connections of a server. One that is too many is closed at once: left in the
// system's backlog, as netutil.LimitListener does, it would keep its client waiting without a word.
package connlimit

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
)

// Default is above the agents of a large fleet, which keep one or two connections each.
const Default = 10_000

// ForHTTP returns an [http.Server.ConnState] that keeps to a limit, or nil for a limit of 0.
// A new connection replaces the one that has gone longest without a request, so idle clients
// cannot lock others out. If all are busy it is closed itself, and onRefusal is called.
func ForHTTP(limit int, onRefusal func()) func(net.Conn, http.ConnState) {
	if limit == 0 {
		return nil
	}
	t := &tracker{limit: limit, open: map[net.Conn]*list.Element{}}
	return func(conn net.Conn, state http.ConnState) {
		excess := t.note(conn, state)
		if excess == nil {
			return
		}
		if excess == conn {
			onRefusal()
		}
		// Closing TLS would write to the peer, and could block the loop that accepts.
		if secured, ok := excess.(*tls.Conn); ok {
			excess = secured.NetConn()
		}
		_ = excess.Close() // its server notices at the next read
	}
}

type tracker struct {
	limit int

	mu sync.Mutex
	// open has each connection's element of idle, or nil for one that serves a request.
	open map[net.Conn]*list.Element
	idle list.List // of net.Conn, the longest idle first
}

// note returns the connection to close, if the change has passed the limit.
func (t *tracker) note(conn net.Conn, state http.ConnState) (excess net.Conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, known := t.open[conn]
	if !known && state != http.StateNew {
		return nil // closed here already
	}
	t.forget(conn)
	switch state {
	case http.StateNew, http.StateIdle:
		t.open[conn] = t.idle.PushBack(conn)
	case http.StateActive:
		t.open[conn] = nil
	}
	if len(t.open) <= t.limit {
		return nil
	}
	excess = t.idle.Front().Value.(net.Conn) // at least the new one is idle
	t.forget(excess)
	return excess
}

func (t *tracker) forget(conn net.Conn) {
	if element := t.open[conn]; element != nil {
		t.idle.Remove(element)
	}
	delete(t.open, conn)
}

// Listener is for a server that does not tell which connections are idle. While limit connections
// are open, it closes each new one and calls onRefusal. A limit of 0 is none.
func Listener(inner net.Listener, limit int, onRefusal func()) net.Listener {
	if limit == 0 {
		return inner
	}
	return &listener{Listener: inner, limit: int64(limit), onRefusal: onRefusal}
}

type listener struct {
	net.Listener
	limit     int64
	open      atomic.Int64
	onRefusal func()
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if l.open.Load() < l.limit {
			l.open.Add(1)
			return &countedConn{Conn: conn, release: sync.OnceFunc(func() { l.open.Add(-1) })}, nil
		}
		l.onRefusal()
		_ = conn.Close() // nothing was sent on it
	}
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
