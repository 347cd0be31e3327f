package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// isolate gives the test an empty working folder and none of the user's settings.
func isolate(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range []string{"SPANFOLD_HOST", "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_GATEWAY_PROCESSORS", "SPANFOLD_SECRET_TOKEN"} {
		t.Setenv(name, "")
	}
}

func TestEveryConfigFileValidates(t *testing.T) {
	folder, err := filepath.Abs("../../config")
	require.NoError(t, err)
	isolate(t)
	t.Chdir(folder)
	files, err := filepath.Glob("*.y*ml")
	require.NoError(t, err)
	require.Contains(t, files, "default.yaml")
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			t.Chdir(t.TempDir())
			command := build.Command()
			command.SetArgs([]string{"validate", "--config", "file:" + filepath.Join(folder, file)})
			assert.NoError(t, command.Execute())
		})
	}
}
