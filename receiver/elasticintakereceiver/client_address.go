package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies are the peers whose forwarded-for headers are trusted.
type proxies []netip.Prefix

func parseProxies(texts []string) (proxies, error) {
	ranges := make(proxies, len(texts))
	for i, text := range texts {
		if address, err := netip.ParseAddr(text); err == nil {
			ranges[i] = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
			continue
		}
		prefix, err := netip.ParsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("trusted_proxies[%d] must be an IP address or a range such as 10.0.0.0/8, not %q", i, text)
		}
		ranges[i] = prefix
	}
	return ranges, nil
}

func (p proxies) contain(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// clientOf returns the nearest address that is not a trusted proxy's. Earlier
// entries of the header are ignored, since that client may have made them up.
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
		client = address
		if !p.contain(client) {
			break
		}
	}
	return client
}

// forwardedHops prefers X-Forwarded-For, which most proxies write. They pass the other headers on unchanged, so a client could forge those.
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
