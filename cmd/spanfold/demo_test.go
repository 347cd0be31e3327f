package main

import (
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDemoTakesAFreePortOnlyForABusyOne(t *testing.T) {
	var listeners [2]net.Listener
	for i := range listeners {
		var err error
		listeners[i], err = net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
	}
	busy, free := listeners[0].Addr().String(), listeners[1].Addr().String()
	defer func() { require.NoError(t, listeners[0].Close()) }()
	require.NoError(t, listeners[1].Close())

	sets, err := chooseDemoPorts([]demoPort{{"free", free}, {"busy", busy}})
	require.NoError(t, err)
	assert.Equal(t, "free="+free, sets[0])
	assert.Regexp(t, `^busy=127\.0\.0\.1:[1-9]\d*$`, sets[1])
	assert.NotEqual(t, "busy="+busy, sets[1])
}
