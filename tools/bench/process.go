package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/procfs"

	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

// collector is a binary, and the type of its receiver for Elastic's intake.
type collector struct {
	binary, receiver string
	peer             bool
}

const spanfoldReceiver, elasticReceiver = "elastic_intake", "elasticapmintake"

// locate makes the binary's path absolute, since it runs in another folder, and finds its receiver if none is named.
func (c *collector) locate(ctx context.Context) (err error) {
	if c.binary == "" {
		return nil
	}
	c.binary, err = filepath.Abs(c.binary)
	if err != nil || c.receiver != "" {
		return err
	}
	components, err := exec.CommandContext(ctx, c.binary, "components").Output()
	if err != nil {
		return fmt.Errorf("listing the components of %s: %w", c.binary, err)
	}
	for _, receiver := range []string{spanfoldReceiver, elasticReceiver} {
		if strings.Contains(string(components), receiver) {
			c.receiver = receiver
			return nil
		}
	}
	return fmt.Errorf("%s has neither %s nor %s: name its receiver with -peer-receiver", c.binary, spanfoldReceiver, elasticReceiver)
}

// process is a running collector with a folder of its own.
type process struct {
	intake, dir string
	peer        bool
	backendPID  int
	cmd         *exec.Cmd
	ended       chan struct{}
	// output and err may be read once ended is closed.
	output strings.Builder
	err    error
}

// launch is how to start a process.
type launch struct {
	collector
	intake, viewer string
	args, env      []string
	// backendPID, if set, is a server that the process feeds. Its usage counts as the process's.
	backendPID int
	// consume is offered each line of output, and reports whether it took it.
	consume func(line string) bool
}

// pipeline has the intake feed one exporter, given as a YAML key and its value.
func (c collector) pipeline(exporter, settings string) (launch, error) {
	intake, err := freeport.Reserve()
	if err != nil {
		return launch{}, err
	}
	route := fmt.Sprintf("{receivers: [%s], exporters: [%s]}", c.receiver, exporter)
	config := fmt.Sprintf(`yaml:{receivers: {%s: {endpoint: "%s"}}, exporters: {%s: %s}, service: {
		telemetry: {logs: {level: warn}, metrics: {level: none}}, pipelines: {traces: %[5]s, logs: %[5]s, metrics: %[5]s}}}`,
		c.receiver, intake, exporter, settings, route)
	return launch{collector: c, intake: intake.String(), args: []string{"--config", strings.ReplaceAll(config, "\n\t\t", "")}}, nil
}

// embeddedDefault changes nothing but the ports.
func (c collector) embeddedDefault() (launch, error) {
	keys := []string{"receivers.elastic_intake", "receivers.app_telemetry", "receivers.otlp.protocols.grpc", "receivers.otlp.protocols.http", "extensions.viewer"}
	l := launch{collector: c}
	for i, key := range keys {
		address, err := freeport.Reserve()
		if err != nil {
			return launch{}, err
		}
		switch i {
		case 0:
			l.intake = address.String()
		case len(keys) - 1:
			l.viewer = address.String()
		}
		l.args = append(l.args, "--set", key+".endpoint="+address.String())
	}
	return l, nil
}

// run starts the process, calls use once the intake listens, and leaves nothing behind.
func (l launch) run(ctx context.Context, use func(*process) error) error {
	dir, err := os.MkdirTemp("", "spanfold-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	running, stop := context.WithCancel(ctx)
	defer stop()
	p := &process{intake: l.intake, dir: dir, peer: l.peer, backendPID: l.backendPID, cmd: exec.CommandContext(running, l.binary, l.args...), ended: make(chan struct{})}
	// The user's own settings could point it at a real database.
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SPANFOLD_") })
	p.cmd.Dir, p.cmd.Env = dir, slices.Concat(inherited, l.env)
	p.cmd.Cancel = func() error { return p.cmd.Process.Signal(os.Interrupt) }
	p.cmd.WaitDelay = 30 * time.Second
	output, err := p.cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := p.cmd.Start(); err != nil {
		return err
	}
	go p.watch(output, l.consume)
	if err = p.awaitIntake(); err == nil {
		err = use(p)
	}
	stop()
	<-p.ended
	if !p.cmd.ProcessState.Success() {
		err = errors.Join(err, p.err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", filepath.Base(l.binary), err, p.output.String())
	}
	return nil
}

func (p *process) watch(output io.Reader, consume func(string) bool) {
	const keptOutput = 2 << 10
	defer close(p.ended)
	for lines := bufio.NewReader(output); ; {
		line, err := lines.ReadString('\n')
		if (consume == nil || !consume(line)) && p.output.Len() < keptOutput {
			p.output.WriteString(line)
		}
		if err != nil {
			p.err = p.cmd.Wait()
			return
		}
	}
}

func (p *process) awaitIntake() error {
	for giveUp := time.After(time.Minute); ; {
		connection, err := net.Dial("tcp", p.intake)
		if err == nil {
			return connection.Close()
		}
		select {
		case <-p.ended:
			return errors.New("it ended before it listened")
		case <-giveUp:
			return err
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// usage is a process's user and system time so far, and its resident memory in MB.
type usage struct {
	cpu            time.Duration
	resident, peak float64
}

const megabyte = 1e6

func (p *process) usage() (usage, error) {
	own, err := usageOf(p.cmd.Process.Pid)
	if err != nil || p.backendPID == 0 {
		return own, err
	}
	backend, err := usageOf(p.backendPID)
	return usage{cpu: own.cpu + backend.cpu, resident: own.resident + backend.resident, peak: own.peak + backend.peak}, err
}

func usageOf(pid int) (usage, error) {
	proc, err := procfs.NewProc(pid)
	if err != nil {
		return usage{}, fmt.Errorf("measuring needs Linux's /proc and a running process: %w", err)
	}
	stat, statErr := proc.Stat()
	status, statusErr := proc.NewStatus()
	cpu := time.Duration(stat.CPUTime() * float64(time.Second))
	return usage{cpu, float64(status.VmRSS) / megabyte, float64(status.VmHWM) / megabyte}, errors.Join(statErr, statusErr)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
