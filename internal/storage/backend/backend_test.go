package backend

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/postgres"
)

func TestURLIsDescribedWithoutItsPassword(t *testing.T) {
	useServiceFile(t)
	for _, location := range []string{
		"postgres://me:s3cret@127.0.0.1:5433/apm",
		"postgresql://me:s3%40%2Fcret@127.0.0.1:5433/apm?sslmode=disable",
		" POSTGRES://me:s3:cret@127.0.0.1:5433/apm\n",
		"postgres://127.0.0.1:5433/apm?user=me&password=s3cret&sslpassword=s3cret",
		"postgres:///apm?host=127.0.0.1&port=5433&password=s3cret",
		"port=5433 host=127.0.0.1 dbname=apm password='my s3cret'", " sslmode = disable\nhost=127.0.0.1 port=5433 dbname=apm\n",
		"hostaddr=127.0.0.1 port=5433 dbname=apm keepalives=1 gssencmode=disable", "service=apm", "service=apm password=a/s3cret",
	} {
		assert.False(t, IsFile(location), location)
		assert.Equal(t, "postgres://127.0.0.1:5433/apm", Describe(location), location)
	}
}

func TestMalformedLocationIsRefusedWithoutItsPassword(t *testing.T) {
	for _, location := range []string{
		"postgres://me:12/s3cret@127.0.0.1/apm", "postgres://me:12?s3cret@127.0.0.1/apm", "postgres://me:12#s3cret@127.0.0.1/apm",
		"postgres://me:p@s3cret@127.0.0.1/apm", "postgres://me:s3cret%zz@127.0.0.1/apm", "postgres://me:s3cret/apm",
		"postgres://me%3As3cret@127.0.0.1/apm", "postgres://me:s3cret@127.0.0.1:port/apm",
		"postgres://127.0.0.1/apm&password=s3cret", "postgres://127.0.0.1/apm?user=me?password=s3cret",
		"postgres://127.0.0.1/apm?password=a&s3cret", "postgres://127.0.0.1/apm?password=s3cret&sslmode=maybe",
		"postgres:/me:s3cret@127.0.0.1/apm", "postgres//me:s3cret@127.0.0.1/apm", "me:s3cret@127.0.0.1/apm",
		`"postgres://me:s3cret@127.0.0.1/apm"`, "jdbc:postgresql://127.0.0.1/apm?password=s3cret",
		"postgresql+psycopg://me:s3cret@127.0.0.1/apm", `"host=127.0.0.1 password=s3cret"`,
		"host=127.0.0.1 password=my s3cret", "host=127.0.0.1 password=my s3cret port=1", "host=127.0.0.1 password='s3cret",
		"host=127.0.0.1;password=s3cret", "user= password=s3cret", "options= password=s3cret", "host=127.0.0.1 sslrootcert= password=s3cret",
		"Server=127.0.0.1;Port=5433;Pwd=s3cret", "Host=127.0.0.1 Password=s3cret",
	} {
		_, err := dialectAt(location)
		require.ErrorContains(t, err, postgres.URLForm, location)
		assert.NotContains(t, err.Error(), "s3cret")
		assert.Empty(t, Describe(location), location)
	}
}

func useServiceFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "services")
	require.NoError(t, os.WriteFile(path, []byte("[apm]\nhost=127.0.0.1\nport=5433\ndbname=apm\nkeepalives_idle=30\n"), 0o600))
	t.Setenv("PGSERVICEFILE", path)
}

func TestWrongPartOfALocationIsNamed(t *testing.T) {
	useServiceFile(t)
	const server = "postgres://me:s3cret@127.0.0.1/apm?"
	for location, part := range map[string]string{
		"postgres://me:s3cret@127.0.0.1:99999/apm": "the port",
		"postgres://me:s3cret%@127.0.0.1/apm":      "user or password has a %",
		"postgres://me:s3cret@[::1/apm":            "IPv6",
		"postgres://me:p@s3cret@127.0.0.1/apm":     "more than one @",
		server + "sslmode=require&s3cret":          "parameter number 2 has no =",
		server + "options=-c a=s3cret":             "a second =",
		server + "sslmode=s3cret":                  "sslmode is not",
		server + "connect_timeout=s3cret":          "connect_timeout is not",
		server + "target_session_attrs=s3cret":     "target_session_attrs is not",
		server + "channel_binding=s3cret":          "channel_binding is not",
		server + "sslrootcert=absent.pem":          "absent.pem",
		server + "sslcert=absent.pem":              "sslcert and sslkey",
		server + "keepalives_idle=s3cret":          "keepalives_idle is not",
		server + "gssencmode=require":              "gssencmode is supported only as disable or prefer",
		server + "sslcrl=revoked.pem":              "sslcrl is not supported",
		server + "ssl_min_protocol_version=s3cret": "ssl_min_protocol_version",
		server + "hostaddr=s3cret":                 "hostaddr is not",
		"host=a,b,c port=1,2":                      "one for each host",
		"host=a,b hostaddr=127.0.0.1":              "one address for each host",
		"service=s3cret":                           "no section for this service",
	} {
		_, err := dialectAt(location)
		require.ErrorContains(t, err, part, location)
		assert.NotContains(t, err.Error(), "s3cret")
	}
}

func TestPathsMayHaveAnEqualsSign(t *testing.T) {
	for _, path := range []string{"env=prod.db", "./port=1.db", "/data/host=a/spanfold.db"} {
		assert.True(t, IsFile(path), path)
		assert.True(t, filepath.IsAbs(Describe(path)), path)
	}
}
