package freeport

import (
	"net"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPortIsReservedOnceAndTakesAServer(t *testing.T) {
	first, err := Reserve()
	require.NoError(t, err)
	runtime.GC()

	// Only the kernel knows of the first, so this is what another process would get.
	second, err := reserveFrom(int(first.Port()) - lowest)
	require.NoError(t, err)
	assert.NotEqual(t, first, second)

	server, err := net.Listen("tcp", first.String())
	require.NoError(t, err)
	require.NoError(t, server.Close())
}

func TestAPortWithAServerIsPassedOver(t *testing.T) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, server.Close()) }()
	assert.Error(t, reserve(server.Addr().(*net.TCPAddr).AddrPort()))
}
