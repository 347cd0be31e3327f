// Package daemon runs a server for tests, which ends with the test binary however that ends.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

// watchdog becomes the server, and leaves a subshell that reads the former input. The end of that input
// means that the test binary is gone. A line means that the server is, and that its files are to stay.
const watchdog = `exec 3<&0
(trap '' INT TERM HUP; read -r _ <&3 || { kill -KILL $$; sleep 1; rm -rf "$PWD"; }) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&- >>server.log 2>&1`

// startLimit is reached only on a failure, or on a very slow machine.
const startLimit = 3 * time.Minute

// Daemon is a server that can be killed, and started again on its files.
type Daemon struct {
	// Folder is the server's working folder. It is removed with the server, so it must hold nothing else.
	Folder  string
	Command []string
	// Ready returns nil once the server answers.
	Ready func(context.Context) error

	process *os.Process
	exited  chan struct{}
}

// Start returns when the server is ready.
func (d *Daemon) Start() error {
	if d.process != nil {
		return errors.New("the server runs already")
	}
	cmd := exec.CommandContext(context.Background(), "sh", append([]string{"-c", watchdog, "watchdog"}, d.Command...)...)
	cmd.Dir = d.Folder
	watchdogInput, lifeline, err := os.Pipe()
	if err != nil {
		return err
	}
	cmd.Stdin = watchdogInput
	if err := errors.Join(cmd.Start(), watchdogInput.Close()); err != nil {
		return errors.Join(fmt.Errorf("starting %s: %w", d.Command[0], err), lifeline.Close())
	}
	exited := make(chan struct{})
	d.process, d.exited = cmd.Process, exited
	go func() {
		defer close(exited)
		// No error matters here: the server is meant to be killed, and its watchdog may be gone too.
		_ = cmd.Wait()
		_, _ = io.WriteString(lifeline, "\n")
		_ = lifeline.Close()
	}()
	if err := d.awaitReady(); err != nil {
		d.Kill()
		return fmt.Errorf("starting %s: %w\n%s", d.Command[0], err, d.Log())
	}
	return nil
}

func (d *Daemon) awaitReady() error {
	ctx, cancel := context.WithTimeout(context.Background(), startLimit)
	defer cancel()
	for {
		err := d.Ready(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-d.exited:
			return errors.New("it has ended")
		case <-ctx.Done():
			return fmt.Errorf("no answer in %s: %w", startLimit, err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Kill is kill -9, and returns when the server is gone. It does nothing to one that does not run.
func (d *Daemon) Kill() {
	if d.process == nil {
		return
	}
	_ = d.process.Kill() // fails only if it has ended already
	<-d.exited
	d.process = nil
}

// Remove kills the server and deletes its files.
func (d *Daemon) Remove() error {
	d.Kill()
	return os.RemoveAll(d.Folder)
}

// PID is the process id of a running server.
func (d *Daemon) PID() int { return d.process.Pid }

// Log is the end of what the server has printed, in all of its runs.
func (d *Daemon) Log() string {
	const limit = 16 << 10
	log, err := os.ReadFile(filepath.Join(d.Folder, "server.log"))
	if err != nil {
		return err.Error()
	}
	return string(log[max(0, len(log)-limit):])
}
