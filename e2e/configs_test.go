package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// configFiles are the configurations in a folder of the repository.
func configFiles(t *testing.T, folder string) []string {
	t.Helper()
	files, err := filepath.Glob(repoPath(t, folder+"/*.yaml"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return files
}

// newSpanfoldFromFile prepares any shipped configuration. Its ports are free ones, and those that
// it lacks are empty. Each backend is at an address where nothing listens.
func newSpanfoldFromFile(t *testing.T, file string) *spanfold {
	t.Helper()
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	var has struct{ Receivers, Exporters, Extensions map[string]any }
	require.NoError(t, yaml.Unmarshal(content, &has))

	s := newInstallation(t)
	s.args = []string{"--config", file}
	move := func(components map[string]any, name, key string) string {
		if _, found := components[name]; !found {
			return ""
		}
		address := freeAddress(t)
		s.set(key+".endpoint", address)
		return address
	}
	s.intake = move(has.Receivers, "elastic_intake", "receivers.elastic_intake")
	s.appTelemetry = move(has.Receivers, "app_telemetry", "receivers.app_telemetry")
	s.otlpGRPC = move(has.Receivers, "otlp", "receivers.otlp.protocols.grpc")
	s.otlpHTTP = move(has.Receivers, "otlp", "receivers.otlp.protocols.http")
	s.viewer = move(has.Extensions, "viewer", "extensions.viewer")
	if _, found := has.Exporters["clickhouse"]; found {
		s.set("exporters.clickhouse.create_schema", "false") // or it needs its server to start
	}
	if move(has.Exporters, "prometheus", "exporters.prometheus") != "" {
		s.set("service.telemetry.metrics.level", "none") // its port is in a list, where --set does not reach
	}
	down := freeAddress(t)
	s.env = []string{
		"SPANFOLD_DATABASE=spanfold.db", "SPANFOLD_KAFKA_BROKERS=" + down, "SPANFOLD_CLICKHOUSE_ENDPOINT=tcp://" + down,
		"SPANFOLD_OTLP_ENDPOINT=http://" + down, "SPANFOLD_OTLP_GRPC_ENDPOINT=http://" + down,
	}
	return s
}

// startProgram starts any Collector, which says that it is ready only in its log.
func (s *spanfold) startProgram(program string) {
	s.t.Helper()
	s.set("service.telemetry.logs.level", "info")
	s.process = startProcess(s.t, s.dir, s.env, program, s.args...)
	s.awaitOutput("Everything is ready.")
}

// assertTokenGuardsEachFile runs each configuration of a folder without and with a token.
func assertTokenGuardsEachFile(t *testing.T, program, folder string) {
	for _, file := range configFiles(t, folder) {
		for name, token := range map[string]string{"open": "", "guarded": awkwardToken} {
			t.Run(filepath.Base(file)+"/"+name, func(t *testing.T) {
				s := newSpanfoldFromFile(t, file)
				if token != "" {
					s.env = append(s.env, "SPANFOLD_SECRET_TOKEN="+token)
				}
				s.startProgram(program)
				s.assertPortsAskFor(token)
			})
		}
	}
}

// assertPortsAskFor takes awkwardToken, or none.
func (s *spanfold) assertPortsAskFor(token string) {
	for _, port := range []struct {
		address, path, body string
		admitted            int
	}{
		{s.intake, "/intake/v2/events", metadataLine, http.StatusAccepted},
		{s.appTelemetry, "/apptelemetry/v1/events", `{"application":{"name":"Library"}}`, http.StatusAccepted},
		{s.otlpHTTP, "/v1/traces", "{}", http.StatusOK},
	} {
		url := "http://" + port.address + port.path
		switch {
		case port.address == "":
		case token != "":
			requireGuarded(s.t, url, port.body, port.admitted)
		default:
			status, answer := post(s.t, url, "application/json", port.body)
			assert.Equal(s.t, port.admitted, status, answer)
		}
	}
	if s.otlpGRPC != "" && token != "" {
		requireGRPCGuarded(s.t, s.otlpGRPC)
	}
}

// assertDefinitionsAreFound runs a default configuration with each form of SPANFOLD_DEFINITIONS.
func assertDefinitionsAreFound(t *testing.T, program, file string) {
	for name, c := range map[string]struct {
		variable    string
		files, want []string
	}{
		"none":       {"", []string{"a/one.yaml"}, nil},
		"the folder": {"", []string{"definitions/one.yaml"}, []string{"one_request"}},
		"one path":   {"a, $$b", []string{"a, $$b/one.yaml", "definitions/two.yaml"}, []string{"one_request"}},
		"several":    {"a,b/two.yaml", []string{"a/one.yaml", "b/two.yaml"}, []string{"one_request", "two_request"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSpanfoldFromFile(t, repoPath(t, file))
			for _, path := range c.files {
				s.writeFile(path, "columns:\n  - {name: spans, take: count}\n")
			}
			if c.variable != "" {
				s.env = append(s.env, "SPANFOLD_DEFINITIONS="+c.variable)
			}
			s.startProgram(program)
			s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
			assert.Equal(t, c.want, s.query(t, `SELECT name FROM sqlite_schema WHERE name IN ('one_request', 'two_request') ORDER BY 1`))
			for _, table := range append(c.want, "requests") {
				assert.Equal(t, []string{"1"}, s.query(t, `SELECT count(*) FROM `+table))
			}
		})
	}
}

func TestReleasedConfigurationsKeepWorking(t *testing.T) {
	assertTokenGuardsEachFile(t, binary, "testdata/configs/1")
	assertDefinitionsAreFound(t, binary, "testdata/configs/1/default.yaml")
}

func TestAListOfExtensionsWithoutTheTokensKeepsOTLPGuarded(t *testing.T) {
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_SECRET_TOKEN=" + awkwardToken}
	s.set("service.extensions", "[viewer]")
	s.start()
	s.assertPortsAskFor(awkwardToken)
}

func TestInstallWithPlainOCB(t *testing.T) {
	beginInstallTest(t)
	checkout := copyOfCheckout(t)
	mustRun(t, checkout, nil, *ocb, "--config", "builder-config.yaml") // with the caller's GOFLAGS, and so its build cache
	program := filepath.Join(checkout, "_build", "spanfold")

	assertTokenGuardsEachFile(t, program, "config")
	assertDefinitionsAreFound(t, program, "config/default.yaml")

	dir := t.TempDir()
	assert.Contains(t, mustRun(t, dir, nil, program, "print-config", "--config", repoPath(t, "config/default.yaml"),
		"--set", "exporters.sql.retention=30d"), "retention: 720h")
	for _, folder := range []string{"definitions", "a", "b"} {
		require.NoError(t, os.Mkdir(filepath.Join(dir, folder), 0o750))
	}
	for _, env := range [][]string{
		nil,
		{"SPANFOLD_SECRET_TOKEN=", "SPANFOLD_HOST=", "SPANFOLD_DATABASE=", "SPANFOLD_DEFINITIONS="},
		{"SPANFOLD_SECRET_TOKEN=null", "SPANFOLD_HOST=::1", "SPANFOLD_DATABASE=a/$$x.db", "SPANFOLD_DEFINITIONS=a,b", "SPANFOLD_OTLP_HEADERS={a: $$b}"},
	} {
		for _, file := range configFiles(t, "config") {
			args := []string{"print-config", "--mode", "unredacted", "--config", file}
			// Only bin/spanfold turns off folding whose result nothing reads.
			want := strings.ReplaceAll(mustRun(t, dir, env, binary, args...), "anonymize_only: true", "anonymize_only: false")
			assert.Equal(t, want, mustRun(t, dir, env, program, args...), "%s with %q", file, env)
		}
	}
}
