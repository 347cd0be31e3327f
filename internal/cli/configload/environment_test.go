package configload

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/config"
)

func TestHost(t *testing.T) {
	isolate(t)
	for host, want := range map[string]string{
		"0.0.0.0":      "0.0.0.0:8200",
		"localhost":    "localhost:8200",
		"::":           "[::]:8200",
		"::1":          "[::1]:8200",
		"[::1]":        "[::1]:8200",
		"fe80::1%eth0": "[fe80::1%eth0]:8200",
	} {
		t.Setenv("SPANFOLD_HOST", host)
		assert.Equal(t, want, resolveDefault(t).Text("receivers::elastic_intake::endpoint"))
	}
	for _, host := range []string{"localhost:8200", "http://localhost", "[::1]:8200"} {
		t.Setenv("SPANFOLD_HOST", host)
		_, err := resolve(t, "yaml:"+config.Default)
		assert.ErrorContains(t, err, "without scheme or port", host)
	}
}

func TestPathsAreText(t *testing.T) {
	isolate(t)
	for _, path := range []string{"my data", "a: b", "a,b", "[x]", "007", "null", "#1", "$x", "$$x", "${HOME}", "$${env:HOME}"} {
		require.NoError(t, os.Mkdir(path, 0o750))
		t.Setenv("SPANFOLD_DATABASE", path)
		t.Setenv("SPANFOLD_DEFINITIONS", path)
		s := resolveDefault(t)
		assert.Equal(t, path, s.Text("exporters::sql::database"))
		assert.Equal(t, []string{path}, s.List("exporters::sql::definitions"))
		assert.Equal(t, []string{path}, s.List("processors::log_definition::definitions"))
	}
}

func TestKeyFileLiesBesideTheDatabase(t *testing.T) {
	isolate(t)
	for _, c := range []struct{ database, keyFile, want string }{
		{"", "", "spanfold.key"},
		{"my $data/x.db", "", filepath.Join("my $data", "spanfold.key")},
		{"postgres://user:secret@db/spans", "", "spanfold.key"},
		{"data/x.db", "007", "007"},
	} {
		t.Setenv("SPANFOLD_DATABASE", c.database)
		t.Setenv("SPANFOLD_KEY_FILE", c.keyFile)
		s := resolveDefault(t)
		assert.Equal(t, c.want, s.Text("exporters::sql::anonymization_key_file"))
		assert.Equal(t, c.want, s.Text("processors::log_definition::anonymization_key_file"))
	}
}

func TestDefaultDefinitionsAreOptional(t *testing.T) {
	isolate(t)
	assert.Empty(t, resolveDefault(t).List("exporters::sql::definitions"))
	require.NoError(t, os.Mkdir("definitions", 0o750))
	assert.Equal(t, []string{"definitions"}, resolveDefault(t).List("exporters::sql::definitions"))
}

func TestDefinitionsVariableAsAListItem(t *testing.T) {
	t.Setenv("SPANFOLD_DEFINITIONS", "mine")
	conf, err := resolve(t, `yaml:definitions: ["${env:SPANFOLD_DEFINITIONS}", other]`)
	require.NoError(t, err)
	assert.Equal(t, []any{"mine", "other"}, conf.Get("definitions"))
}

func TestOTLPVariables(t *testing.T) {
	file := "yaml:" + string(readRepoFile(t, "config/otlp.yaml"))
	isolate(t)
	t.Setenv("SPANFOLD_OTLP_ENDPOINT", "")
	t.Setenv("SPANFOLD_OTLP_PROTOCOL", "")
	t.Setenv("SPANFOLD_OTLP_HEADERS", `{authorization: "Bearer a$$b${HOME}"}`)
	conf, err := resolve(t, file)
	require.NoError(t, err)
	assert.Equal(t, "http://127.0.0.1:4318", conf.Get("exporters::otlp_http::endpoint"))
	assert.Equal(t, []any{"otlp_http"}, conf.Get("service::pipelines::traces::exporters"))
	assert.Equal(t, map[string]any{"authorization": "Bearer a$$b${HOME}"}, conf.Get("exporters::otlp_http::headers"))

	for name, asInOtherTools := range map[string]string{"SPANFOLD_OTLP_HEADERS": "authorization=s3cret", "SPANFOLD_OTLP_PROTOCOL": "http/protobuf"} {
		t.Setenv(name, asInOtherTools)
		_, err := resolve(t, file)
		require.ErrorContains(t, err, name)
		assert.NotContains(t, err.Error(), "s3cret")
		t.Setenv(name, "")
	}
}

func TestVariablesThatNothingRead(t *testing.T) {
	assert.Equal(t, []string{"SPANFOLD_DB", "SPANFOLD_PORT"}, Variables{"SPANFOLD_HOST": true}.Unread([]string{
		"HOME=/", "SPANFOLD_HOST=::1", "SPANFOLD_PORT=8201", "SPANFOLD_DB=a=b", "SPANFOLD_EMPTY=",
		"SPANFOLD_SERVICE_HOST=10.0.0.1", "SPANFOLD_VIEWER_PORT=tcp://10.0.0.1:8280", "SPANFOLD_PORT_8200_TCP_PROTO=tcp",
	}))
}
