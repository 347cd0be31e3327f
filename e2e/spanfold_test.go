package e2e

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// spanfold is an installation of the binary: a working folder, flags and free ports.
// Change its fields before start. After kill or stop, start runs it again as it was.
type spanfold struct {
	*process
	t    *testing.T
	dir  string
	args []string
	env  []string

	intake, appTelemetry, otlpGRPC, otlpHTTP, viewer string // host:port
	database                                         string // where query looks
}

// newSpanfold prepares the embedded default.
func newSpanfold(t *testing.T) *spanfold {
	t.Helper()
	s := newInstallation(t)
	s.appTelemetry, s.otlpGRPC, s.otlpHTTP = freeAddress(t), freeAddress(t), freeAddress(t)
	s.set("receivers.app_telemetry.endpoint", s.appTelemetry)
	s.set("receivers.otlp.protocols.grpc.endpoint", s.otlpGRPC)
	s.set("receivers.otlp.protocols.http.endpoint", s.otlpHTTP)
	s.viewer = freeAddress(t)
	s.set("extensions.viewer.endpoint", s.viewer)
	return s
}

// newSpanfoldWithConfig prepares a configuration whose only receiver is elastic_intake.
func newSpanfoldWithConfig(t *testing.T, path string) *spanfold {
	t.Helper()
	s := newInstallation(t)
	s.args = append(s.args, "--config", path)
	return s
}

func newInstallation(t *testing.T) *spanfold {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	s := &spanfold{t: t, dir: dir, intake: freeAddress(t), database: filepath.Join(dir, "spanfold.db")}
	s.set("receivers.elastic_intake.endpoint", s.intake)
	return s
}

func (s *spanfold) set(key, value string) {
	s.args = append(s.args, "--set", key+"="+value)
}

func (s *spanfold) writeFile(name, content string) {
	s.t.Helper()
	path := filepath.Join(s.dir, name)
	require.NoError(s.t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(s.t, os.WriteFile(path, []byte(content), 0o600))
}

// start returns when every port is open.
func (s *spanfold) start() {
	s.t.Helper()
	s.process = startProcess(s.t, s.dir, s.env, binary, s.args...)
	s.awaitOutput("Spanfold is ready.")
}

// run runs a subcommand, or a start that should fail, and returns the output and the exit code.
func (s *spanfold) run(args ...string) (string, int) {
	s.t.Helper()
	p := startProcess(s.t, s.dir, s.env, binary, append(args, s.args...)...)
	code := p.wait()
	return p.output(), code
}

// postEvents sends an Elastic intake stream, and expects it to be accepted.
func (s *spanfold) postEvents(lines ...string) {
	s.t.Helper()
	status, answer := post(s.t, "http://"+s.intake+"/intake/v2/events", "application/x-ndjson", strings.Join(lines, "\n"))
	require.Equal(s.t, http.StatusAccepted, status, answer)
}

func post(t *testing.T, url, contentType, body string) (status int, answer string) {
	t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post(url, contentType, strings.NewReader(body))
	require.NoError(t, err)
	defer func() { require.NoError(t, response.Body.Close()) }()
	content, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(content)
}
