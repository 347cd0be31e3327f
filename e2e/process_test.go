package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

// process is a program that ends with its test, and whose output is shown if the test fails.
type process struct {
	t       *testing.T
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
}

func startProcess(t *testing.T, dir string, env []string, program string, args ...string) *process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	require.NoError(t, err)
	defer func() { require.NoError(t, log.Close()) }()

	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = dir, append(neutralEnvironment(), env...), log, log
	require.NoError(t, cmd.Start())

	p := &process{t: t, cmd: cmd, logPath: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the outcome is in cmd.ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("output of %s:\n%s", cmd, p.output())
		}
	})
	return p
}

// neutralEnvironment is this process's, less what would point a test at someone's real setup.
func neutralEnvironment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "SPANFOLD_") || strings.HasPrefix(variable, "ELASTIC_APM_") ||
			strings.HasPrefix(variable, "OTEL_")
	})
}

func (p *process) output() string {
	p.t.Helper()
	content, err := os.ReadFile(p.logPath)
	require.NoError(p.t, err)
	return string(content)
}

func (p *process) awaitOutput(text string) {
	p.t.Helper()
	deadline := time.After(patience)
	for !strings.Contains(p.output(), text) {
		select {
		case <-p.exited:
			require.Contains(p.t, p.output(), text, "the process has ended")
		case <-deadline:
			p.t.Fatalf("the process did not print %q", text)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// wait returns the exit code.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatal("the process did not end")
	}
	return p.cmd.ProcessState.ExitCode()
}

// kill is kill -9.
func (p *process) kill() {
	_ = p.cmd.Process.Kill() // fails only if it has ended already
	<-p.exited
}

// stop is Ctrl-C, and expects a clean exit.
func (p *process) stop() {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(os.Interrupt))
	require.Zero(p.t, p.wait(), "exit code")
}

func freeAddress(t *testing.T) string {
	t.Helper()
	address, err := freeport.Reserve()
	require.NoError(t, err)
	return address.String()
}
