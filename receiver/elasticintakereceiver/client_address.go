package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the peers whose word on a client's address counts.
type proxies []netip.Prefix

func parseProxies(texts []string) (proxies, error) {
	ranges := make(proxies, len(texts))
	for i, text := range texts {
		if address, err := netip.ParseAddr(text); err == nil {
			ranges[i] = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
		} else if ranges[i], err = netip.ParsePrefix(text); err != nil {
			return nil, fmt.Errorf("trusted_proxies[%d] must be an IP address or a range such as 10.0.0.0/8, not %q", i, text)
		}
	}
	return ranges, nil
}

func (p proxies) contain(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// clientOf returns the nearest address that is not a trusted proxy's. What
// stands before it in a header, that client may have made up.
func (p proxies) clientOf(r *http.Request) netip.Addr {
	client := parseHop(r.RemoteAddr)
	if !p.contain(client) {
		return client
	}
	for _, hop := range slices.Backward(forwardedHops(r.Header)) {
		address := parseHop(hop)
		if !address.IsValid() {
			break
		}
		if client = address; !p.contain(client) {
			break
		}
	}
	return client
}

// forwardedHops prefers the header that most proxies write, since they pass on the others as the client sent them.
func forwardedHops(header http.Header) []string {
	list := func(name string) []string { return strings.Split(strings.Join(header.Values(name), ","), ",") }
	for _, name := range []string{"X-Forwarded-For", "X-Real-Ip"} {
		if header.Get(name) != "" {
			return list(name)
		}
	}
	hops := list("Forwarded")
	for i, element := range hops {
		hops[i] = ""
		for pair := range strings.SplitSeq(element, ";") {
			if key, value, _ := strings.Cut(strings.TrimSpace(pair), "="); strings.EqualFold(key, "for") {
				hops[i] = value
			}
		}
	}
	return hops
}

// parseHop reads an address with or without a port. It returns the zero Addr for anything else.
func parseHop(text string) netip.Addr {
	text = strings.Trim(text, " \t\"")
	address, _ := netip.ParseAddr(strings.Trim(text, "[]"))
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		address = withPort.Addr()
	}
	return address.Unmap().WithZone("")
}
