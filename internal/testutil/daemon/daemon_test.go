//go:build unix

package daemon

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func shell(folder, script string) *Daemon {
	return &Daemon{Folder: folder, Command: []string{"sh", "-c", script}, Ready: func(context.Context) error {
		return os.Remove(filepath.Join(folder, "ready"))
	}}
}

func TestAKilledServerStartsAgainOnItsFiles(t *testing.T) {
	d := shell(t.TempDir(), "echo run; touch ready; exec sleep 60")
	require.NoError(t, d.Start())
	d.Kill()
	require.NoError(t, d.Start())
	assert.Equal(t, "run\nrun\n", d.Log())
	require.NoError(t, d.Remove())
	assert.NoDirExists(t, d.Folder)
}

func TestAFailedStartShowsTheLog(t *testing.T) {
	assert.ErrorContains(t, shell(t.TempDir(), "echo the port is taken").Start(), "the port is taken")
}

func TestAServerEndsWithTheTestBinary(t *testing.T) {
	const variable = "DAEMON_TEST_FOLDER"
	if folder := os.Getenv(variable); folder != "" {
		// It makes its folder anew for as long as it lives, up to a minute.
		require.NoError(t, shell(folder, `touch ready; for i in $(seq 600); do mkdir -p "$PWD"; sleep 0.1; done`).Start())
		return
	}
	folder := t.TempDir()
	tests := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	tests.Env = append(os.Environ(), variable+"="+folder)
	output, err := tests.CombinedOutput()
	require.NoError(t, err, "%s", output)

	exists := func() bool {
		_, err := os.Stat(folder)
		return err == nil
	}
	require.Eventually(t, func() bool { return !exists() }, 30*time.Second, 20*time.Millisecond)
	assert.Never(t, exists, 500*time.Millisecond, 20*time.Millisecond)
}
