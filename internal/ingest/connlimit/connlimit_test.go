package connlimit

import (
	"net"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

type testConn struct {
	net.Conn
	closed bool
}

func (c *testConn) Close() error {
	c.closed = true
	return nil
}

func TestTheLongestIdleConnectionGoesFirstAndABusyOneNever(t *testing.T) {
	refusals := 0
	note := ForHTTP(2, func() { refusals++ })
	var a, b, c, d, e testConn
	closed := func() []bool { return []bool{a.closed, b.closed, c.closed, d.closed, e.closed} }
	note(&a, http.StateNew)
	note(&b, http.StateNew)
	note(&a, http.StateActive)
	note(&a, http.StateIdle)
	note(&c, http.StateNew)
	assert.Equal(t, []bool{false, true, false, false, false}, closed())
	assert.Zero(t, refusals)

	note(&b, http.StateActive) // its server has not noticed yet
	note(&b, http.StateClosed)
	note(&a, http.StateActive)
	note(&c, http.StateActive)
	note(&d, http.StateNew)
	assert.Equal(t, []bool{false, true, false, true, false}, closed())
	assert.Equal(t, 1, refusals)

	note(&a, http.StateClosed)
	note(&e, http.StateNew)
	assert.Equal(t, []bool{false, true, false, true, false}, closed())
}
