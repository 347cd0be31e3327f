// Package e2e tests the built binary from outside, through its ports, files and output.
package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// patience bounds every wait. It is reached only when a test fails.
const patience = 90 * time.Second

// binary is the absolute path of the spanfold under test.
var binary string

func TestMain(m *testing.M) {
	var err error
	if binary, err = findOrBuildBinary(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func findOrBuildBinary() (string, error) {
	path := os.Getenv("SPANFOLD_BIN")
	if path == "" {
		path = "../bin/spanfold"
		if out, err := exec.Command("go", "build", "-o", path, "../cmd/spanfold").CombinedOutput(); err != nil {
			return "", fmt.Errorf("building spanfold: %w\n%s", err, out)
		}
	}
	return filepath.Abs(path)
}

// requireTool skips the test on a machine that lacks a program, except in CI.
func requireTool(t *testing.T, program, howToGet string) {
	t.Helper()
	if _, err := exec.LookPath(program); err == nil {
		return
	}
	message := fmt.Sprintf("%s needs %s: %s", t.Name(), program, howToGet)
	if os.Getenv("CI") == "true" {
		t.Fatal(message)
	}
	fmt.Println("skipped:", message) // t.Skip alone is silent without -v
	t.SkipNow()
}

// eventually repeats check until its assertions hold.
func eventually(t *testing.T, check func(c *assert.CollectT)) {
	t.Helper()
	require.EventuallyWithT(t, check, patience, 50*time.Millisecond)
}

// repoPath makes a path in the repository absolute, for a process that runs elsewhere.
func repoPath(t *testing.T, name string) string {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("..", name))
	require.NoError(t, err)
	return path
}

func readRepoFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(repoPath(t, name))
	require.NoError(t, err)
	return string(content)
}
