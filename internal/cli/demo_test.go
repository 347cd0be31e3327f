package cli

import (
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

func TestDemoTakesAFreePortOnlyForABusyOne(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, listener.Close()) }()
	reserved, err := freeport.Reserve()
	require.NoError(t, err)
	busy, free := listener.Addr().String(), reserved.String()

	sets, err := chooseDemoPorts([]demoPort{{"free", free}, {"busy", busy}})
	require.NoError(t, err)
	assert.Equal(t, "free="+free, sets[0])
	assert.Regexp(t, `^busy=127\.0\.0\.1:[1-9]\d*$`, sets[1])
	assert.NotEqual(t, "busy="+busy, sets[1])
}
