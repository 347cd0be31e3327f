package chtest

import (
	"crypto/tls"
	"encoding/pem"
	"io"
	"net"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// BehindTLS returns a URL, with secure=true, that reaches a database through TLS, and a PEM file with
// the certificate to trust. A proxy ends the TLS, since the engine in chdb has no secure port.
func BehindTLS(tb testing.TB, database string) (secureURL, certificateFile string) {
	tb.Helper()
	location, err := url.Parse(database)
	require.NoError(tb, err)

	// Only its certificate is wanted, which is valid for 127.0.0.1.
	issuer := httptest.NewTLSServer(nil)
	issuer.Close()
	certificateFile = filepath.Join(tb.TempDir(), "clickhouse.pem")
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw})
	require.NoError(tb, os.WriteFile(certificateFile, certificate, 0o600))

	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: issuer.TLS.Certificates})
	require.NoError(tb, err)
	tb.Cleanup(func() { assert.NoError(tb, listener.Close()) })
	go proxy(listener, location.Host)

	parameters := location.Query()
	parameters.Set("secure", "true")
	location.Host, location.RawQuery = listener.Addr().String(), parameters.Encode()
	return location.String(), certificateFile
}

func proxy(listener net.Listener, address string) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", address)
		if err != nil {
			_ = client.Close() // which tells the client
			continue
		}
		go forward(client, server)
		go forward(server, client)
	}
}

// forward passes an error on as the end of the connection.
func forward(from, to net.Conn) {
	_, _ = io.Copy(to, from)
	_ = to.Close()
}
