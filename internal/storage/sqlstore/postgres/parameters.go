package postgres

// This file has libpq's parameters that the driver lacks. It would send them to the server as settings.

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// partlySupported has, for each parameter, the values that ask for nothing that the driver lacks.
// The others are refused: most ask for a protection, which must not be dropped in silence.
var partlySupported = map[string][]string{
	"gssencmode":         {"disable", "prefer"},
	"gssdelegation":      {"0"},
	"gsslib":             {"gssapi", "sspi"},
	"load_balance_hosts": {"disable"},
	"replication":        {"0", "false", "off", "no"},
	"requiressl":         {"0"},
	"sslcompression":     {"0", "1"}, // servers have ignored it since version 14
	"requirepeer":        nil,
	"sslcrl":             nil,
	"sslcrldir":          nil,
	"sslkeylogfile":      nil,
	"oauth_issuer":       nil,
	"oauth_client_id":    nil,
}

var tlsVersions = map[string]uint16{
	"": 0, "tlsv1": tls.VersionTLS10, "tlsv1.1": tls.VersionTLS11, "tlsv1.2": tls.VersionTLS12, "tlsv1.3": tls.VersionTLS13,
}

// take removes a parameter from those that go to the server, and returns its value.
func take(config *pgx.ConnConfig, name string) string {
	value := config.RuntimeParams[name]
	delete(config.RuntimeParams, name)
	return value
}

// attempts returns what the driver tries in turn: each host, with or without TLS.
func attempts(config *pgx.ConnConfig) []*pgconn.FallbackConfig {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	return append([]*pgconn.FallbackConfig{first}, config.Fallbacks...)
}

func hostsOf(config *pgx.ConnConfig) []string {
	var hosts []string
	for _, attempt := range attempts(config) {
		hosts = append(hosts, attempt.Host)
	}
	return slices.Compact(hosts)
}

// serversOf returns each host with its port.
func serversOf(config *pgx.ConnConfig) []string {
	var servers []string
	for _, attempt := range attempts(config) {
		servers = append(servers, net.JoinHostPort(attempt.Host, strconv.Itoa(int(attempt.Port))))
	}
	return slices.Compact(servers)
}

func hostAddresses(config *pgx.ConnConfig) ([]string, error) {
	addresses := strings.FieldsFunc(config.RuntimeParams["hostaddr"], func(r rune) bool { return r == ',' })
	for _, address := range addresses {
		if _, err := netip.ParseAddr(address); err != nil {
			return nil, errors.New("hostaddr is not an IP address, or a list of them")
		}
	}
	return addresses, nil
}

func applyLibpqParameters(config *pgx.ConnConfig, hostAddresses []string) error {
	for name, harmless := range partlySupported {
		value := take(config, name)
		switch {
		case value == "" || slices.Contains(harmless, value):
		case harmless == nil:
			return fmt.Errorf("%s is not supported", name)
		default:
			return fmt.Errorf("%s is supported only as %s", name, strings.Join(harmless, " or "))
		}
	}
	fallbackName := take(config, "fallback_application_name")
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], fallbackName, "spanfold")
	return errors.Join(applyHostAddresses(config, hostAddresses), applyKeepalives(config), applyTLSVersions(config))
}

// applyHostAddresses connects to each host at its address. TLS still checks the host's name.
func applyHostAddresses(config *pgx.ConnConfig, addresses []string) error {
	take(config, "hostaddr")
	if len(addresses) == 0 {
		return nil
	}
	hosts := hostsOf(config)
	if len(hosts) != len(addresses) {
		return errors.New("hostaddr must have one address for each host")
	}
	config.LookupFunc = func(_ context.Context, host string) ([]string, error) {
		return []string{addresses[slices.Index(hosts, host)]}, nil
	}
	return nil
}

func applyKeepalives(config *pgx.ConnConfig) error {
	var faults []error
	number := func(name, fallback string) int {
		value, err := strconv.ParseUint(cmp.Or(take(config, name), fallback), 10, 31)
		if err != nil {
			faults = append(faults, fmt.Errorf("%s is not a whole number", name))
		}
		return int(value)
	}
	// A zero stands for Go's default: 15 s, 15 s and 9 probes.
	dialer := net.Dialer{KeepAlive: -1, KeepAliveConfig: net.KeepAliveConfig{
		Enable:   number("keepalives", "1") != 0,
		Idle:     time.Duration(number("keepalives_idle", "0")) * time.Second,
		Interval: time.Duration(number("keepalives_interval", "0")) * time.Second,
		Count:    number("keepalives_count", "0"),
	}}
	config.DialFunc = dialer.DialContext
	return errors.Join(faults...)
}

func applyTLSVersions(config *pgx.ConnConfig) error {
	oldest, knowsOldest := tlsVersions[strings.ToLower(take(config, "ssl_min_protocol_version"))]
	newest, knowsNewest := tlsVersions[strings.ToLower(take(config, "ssl_max_protocol_version"))]
	if !knowsOldest || !knowsNewest {
		return errors.New("ssl_min_protocol_version and ssl_max_protocol_version are TLSv1, TLSv1.1, TLSv1.2 or TLSv1.3")
	}
	for _, attempt := range attempts(config) {
		if attempt.TLSConfig != nil {
			attempt.TLSConfig.MinVersion = oldest
			attempt.TLSConfig.MaxVersion = newest
		}
	}
	return nil
}
