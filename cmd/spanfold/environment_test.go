package main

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
		assert.Equal(t, want, resolveDefault(t).text("receivers::elastic_intake::endpoint"))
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
		assert.Equal(t, path, s.text("exporters::sql::database"))
		assert.Equal(t, []string{path}, s.list("exporters::sql::definitions"))
		assert.Equal(t, []string{path}, s.list("processors::log_definition::definitions"))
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
		assert.Equal(t, c.want, s.text("exporters::sql::anonymization_key_file"))
		assert.Equal(t, c.want, s.text("processors::log_definition::anonymization_key_file"))
	}
}

func TestDefaultDefinitionsAreOptional(t *testing.T) {
	isolate(t)
	assert.Empty(t, resolveDefault(t).list("exporters::sql::definitions"))
	require.NoError(t, os.Mkdir("definitions", 0o750))
	assert.Equal(t, []string{"definitions"}, resolveDefault(t).list("exporters::sql::definitions"))
}

func TestDefinitionsVariableAsAListItem(t *testing.T) {
	t.Setenv("SPANFOLD_DEFINITIONS", "mine")
	conf, err := resolve(t, `yaml:definitions: ["${env:SPANFOLD_DEFINITIONS}", other]`)
	require.NoError(t, err)
	assert.Equal(t, []any{"mine", "other"}, conf.Get("definitions"))
}
