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

// beyondLoopback holds for every name but localhost, whatever it resolves to.
func beyondLoopback(endpoint string) bool {
	host, _, err := net.SplitHostPort(endpoint)
	return err == nil && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}

func guarded(s settings.Section) bool {
	// The effective configuration shows an empty token as redacted too.
	token := s.AsWritten().Value("secret_token")
	return (token != nil && token != "") || len(s.AsWritten().List("api_keys")) > 0 ||
		s.AsWritten().Text("auth::authenticator") != "" || s.Text("tls::client_ca_file") != ""
}
