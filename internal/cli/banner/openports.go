package banner

import (
	"net"
	"strings"

	"github.com/spanfold/spanfold/internal/cli/settings"
)

// openPort is a receiver's endpoint that other machines can write to unasked.
type openPort struct {
	receiver, endpoint string
}

func openPorts(config settings.Section) []openPort {
	var ports []openPort
	for _, receiver := range config.InUse("receivers") {
		for _, server := range []settings.Section{receiver.Section, receiver.Sub("protocols::grpc"), receiver.Sub("protocols::http")} {
			if endpoint := server.Text("endpoint"); beyondLoopback(endpoint) && !guarded(server) {
				ports = append(ports, openPort{receiver: receiver.ID, endpoint: endpoint})
			}
		}
	}
	return ports
}

// beyondLoopback does not resolve names: it takes every name but localhost to be reachable from outside.
func beyondLoopback(endpoint string) bool {
	host, _, err := net.SplitHostPort(endpoint)
	return err == nil && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}

func guarded(s settings.Section) bool {
	// Secrets are read as written, since the effective configuration shows an empty one as redacted too.
	token := s.AsWritten().Value("secret_token")
	return (token != nil && token != "") || len(s.AsWritten().List("api_keys")) > 0 ||
		authenticates(s.AsWritten()) || s.Text("tls::client_ca_file") != ""
}

// authenticates reports whether a server has an authenticator that can refuse a request.
func authenticates(server settings.Section) bool {
	id := server.Text("auth::authenticator")
	for _, used := range server.InUse("extensions") {
		if used.ID == id && used.Type == "secret_token" {
			token := used.Value("token")
			return token != nil && token != ""
		}
	}
	return id != ""
}
