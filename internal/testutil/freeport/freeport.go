// Package freeport finds loopback ports for the servers that tests and benchmarks start.
package freeport

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
)

// The ports lie below those that kernels hand out for port 0 and for outgoing connections.
const lowest, count = 20000, 12000

// A reservation is a UDP socket on the port's number. It is not in a TCP server's way, other
// processes see it, and it ends with this process, however that ends.
var reservations struct {
	sync.Mutex
	sockets []*net.UDPConn // kept, or the garbage collector would close them
}

// Reserve returns an address that is free for TCP, and that no other caller in any process gets
// while this one runs. So a server may take its time to start there, and may stop and start again.
func Reserve() (netip.AddrPort, error) {
	return reserveFrom(rand.IntN(count))
}

func reserveFrom(offset int) (address netip.AddrPort, err error) {
	for i := range count {
		address = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(lowest+(offset+i)%count))
		if err = reserve(address); err == nil {
			return address, nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf("no free port from %d to %d: %w", lowest, lowest+count-1, err)
}

func reserve(address netip.AddrPort) error {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
	if err != nil {
		return err
	}
	probe, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return errors.Join(err, socket.Close())
	}
	reservations.Lock()
	defer reservations.Unlock()
	reservations.sockets = append(reservations.sockets, socket)
	return probe.Close()
}
