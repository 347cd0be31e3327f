package postgres

import (
	"crypto/tls"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLibpqParametersActOnTheClient(t *testing.T) {
	config, err := parseLocation("host=a.example,b.example hostaddr=127.0.0.1,127.0.0.2 sslmode=verify-full ssl_min_protocol_version=TLSv1.3 " +
		"keepalives=1 keepalives_idle=30 gssencmode=prefer sslcompression=0 fallback_application_name=apm options='-c search_path=apm'")
	require.NoError(t, err)
	assert.Equal(t, "apm", take(config, "application_name"))
	take(config, "timezone") // from PGTZ
	assert.Equal(t, map[string]string{"options": "-c search_path=apm"}, config.RuntimeParams)

	second := config.Fallbacks[0]
	addresses, err := config.LookupFunc(t.Context(), second.Host)
	require.NoError(t, err)
	assert.Equal(t, []string{"127.0.0.2"}, addresses)
	assert.Equal(t, "b.example", second.TLSConfig.ServerName)
	assert.EqualValues(t, tls.VersionTLS13, second.TLSConfig.MinVersion)
}
