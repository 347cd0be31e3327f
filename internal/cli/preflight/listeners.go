package preflight

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
)

// listener is a TCP address that a component will listen on.
type listener struct {
	key, host string
	port      int
}

func (c *checker) checkListener(key, endpoint string) error {
	host, portText, err := net.SplitHostPort(endpoint)
	if err != nil {
		return fmt.Errorf("endpoint: %w", err)
	}
	port, err := net.LookupPort("tcp", portText)
	if err != nil {
		return fmt.Errorf("endpoint %s: the port must be a number up to 65535, with no scheme or path", endpoint)
	}
	if strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	added := listener{key: key, host: host, port: port}
	for _, other := range c.listeners {
		if added.clashesWith(other) {
			return fmt.Errorf("endpoint %s: %s listens on that port too", endpoint, other.key)
		}
	}
	c.listeners = append(c.listeners, added)
	return checkLocal(host)
}

func (l listener) clashesWith(other listener) bool {
	return l.port == other.port && l.port != 0 && (l.host == other.host || l.onEveryAddress() || other.onEveryAddress())
}

func (l listener) onEveryAddress() bool {
	return l.host == "" || net.ParseIP(l.host).IsUnspecified()
}

// checkLocal asks the system whether an IP address is this machine's, by binding a UDP socket
// on a free port for a moment. A name is let pass, since resolving it would take a connection.
func checkLocal(host string) error {
	address, err := netip.ParseAddr(host)
	if err != nil || address.IsUnspecified() {
		return nil
	}
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(address, 0)))
	if errors.Is(err, syscall.EADDRNOTAVAIL) {
		return fmt.Errorf("endpoint: cannot listen on %s: %w", host, syscall.EADDRNOTAVAIL)
	}
	if err != nil {
		return nil // it says nothing about TCP
	}
	return socket.Close()
}
