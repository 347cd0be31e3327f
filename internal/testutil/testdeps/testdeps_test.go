package testdeps

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func npmPackage(lock string) fstest.MapFS {
	return fstest.MapFS{"package.json": {}, ".npmrc": {}, "package-lock.json": {Data: []byte(lock)}}
}

// useNpm leaves nothing on the PATH but an npm that runs the script.
func useNpm(t *testing.T, script string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs a shell")
	}
	programs := t.TempDir()
	for _, name := range []string{"node", "npm"} {
		require.NoError(t, os.WriteFile(filepath.Join(programs, name), []byte("#!/bin/sh\n"+script), 0o700))
	}
	t.Setenv("PATH", programs)
}

func useEmptyCache(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	t.Setenv("XDG_CACHE_HOME", "")
}

func TestASetIsInstalledOnceForEachLockFile(t *testing.T) {
	useEmptyCache(t)
	useNpm(t, "echo >installed")
	first := Get(t, "shop", npmPackage("1"))
	assert.FileExists(t, filepath.Join(first, "installed"))

	useNpm(t, "echo no network; exit 1")
	assert.Equal(t, first, Get(t, "shop", npmPackage("1")))
	_, err := Install(t.Context(), "shop", npmPackage("2"))
	require.ErrorContains(t, err, "no network")
	assert.False(t, CanSkip(err))

	left, err := os.ReadDir(filepath.Dir(first))
	require.NoError(t, err)
	assert.Len(t, left, 1, "a failed installation leaves nothing")
}

func TestAMissingProgramSkipsExceptInCI(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := Install(t.Context(), "shop", fstest.MapFS{"pom.xml": {}})
	require.ErrorContains(t, err, "install a JDK")

	t.Setenv("CI", "")
	assert.True(t, CanSkip(err))
	t.Setenv("CI", "true")
	assert.False(t, CanSkip(err))
}
