package main

import (
	"context"
	"net"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

const (
	tokenVariable      = "SPANFOLD_SECRET_TOKEN"
	tokenAuthenticator = "bearertokenauth/spanfold"
)

// retrieveAuth gives the auth setting of a receiver that has no secret_token of its own.
func retrieveAuth(token string) (*confmap.Retrieved, error) {
	if token == "" {
		return confmap.NewRetrieved(nil)
	}
	return confmap.NewRetrieved(map[string]any{"authenticator": tokenAuthenticator})
}

// tokenExtension adds the authenticator that retrieveAuth names. It cannot stand in
// the file, since bearertokenauth does not start without a token.
type tokenExtension struct{}

func (tokenExtension) Convert(_ context.Context, conf *confmap.Conf) error {
	token := os.Getenv(tokenVariable)
	named := slices.ContainsFunc(conf.AllKeys(), func(key string) bool {
		return strings.HasSuffix(key, "::auth::authenticator") && conf.Get(key) == tokenAuthenticator
	})
	if token == "" || !named {
		return nil
	}
	// Its other key, token, would end at the first space.
	return addExtension(conf, tokenAuthenticator, map[string]any{"tokens": []any{token}})
}

// openPort is a receiver's endpoint that other machines can write to unasked.
type openPort struct {
	receiver, endpoint string
}

// openPorts takes the configurations that summarize does.
func openPorts(conf, written *confmap.Conf) []openPort {
	var ports []openPort
	for _, id := range idsInPipelines(conf, "receivers") {
		receiver := settings{conf: conf, written: written}.sub("receivers::" + id)
		for _, server := range []settings{receiver, receiver.sub("protocols::grpc"), receiver.sub("protocols::http")} {
			if endpoint := server.text("endpoint"); beyondLoopback(endpoint) && !server.guarded() {
				ports = append(ports, openPort{id, endpoint})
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

func (s settings) guarded() bool {
	// The effective configuration shows an empty token as redacted too.
	token := s.written.Get(s.prefix + "secret_token")
	return (token != nil && token != "") || len(s.asWritten().list("api_keys")) > 0 ||
		s.asWritten().text("auth::authenticator") != "" || s.text("tls::client_ca_file") != ""
}
