package e2e

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var ocb = flag.String("ocb", "", "the Collector builder; without it, the tests of installations are skipped")

func beginInstallTest(t *testing.T) {
	t.Helper()
	if *ocb == "" {
		t.Skip("run make test-install")
	}
	t.Parallel()
}

// mustRun has no limit but go test's, since a build takes as long as its cache is cold.
func mustRun(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(neutralEnvironment(), env...), &stderr
	cmd.Env = append(cmd.Env, "PWD="+dir)
	out, err := cmd.Output()
	require.NoError(t, err, "%s\n%s%s", cmd, out, stderr.String())
	return strings.TrimSpace(string(out))
}

// fromInstallPage returns the first code block after the text.
func fromInstallPage(t *testing.T, text string) string {
	t.Helper()
	block := regexp.MustCompile("(?s)" + regexp.QuoteMeta(text) + ".*?```\\w+\n(.*?)```")
	match := block.FindStringSubmatch(readRepoFile(t, "docs/install.md"))
	require.NotNil(t, match, "docs/install.md has no code after %q", text)
	return match[1]
}

// copyOfCheckout is a folder named spanfold with the tracked files as they are now, and no history.
func copyOfCheckout(t *testing.T) string {
	t.Helper()
	requireTool(t, "git", "install git")
	checkout, folder := repoPath(t, "."), filepath.Join(t.TempDir(), "spanfold")
	// In CI the checkout may belong to another user.
	names := mustRun(t, checkout, nil, "git", "-c", "safe.directory="+checkout, "ls-files", "-z")
	for name := range strings.SplitSeq(strings.TrimSuffix(names, "\x00"), "\x00") {
		content, err := os.ReadFile(filepath.Join(checkout, name))
		if os.IsNotExist(err) {
			continue
		}
		require.NoError(t, err)
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o750))
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), content, 0o600))
	}
	return folder
}

// assertFoldsTheSample starts an installed program, and stops it once it has done the main job.
func (s *spanfold) assertFoldsTheSample(program, ready string) {
	s.t.Helper()
	s.process = startProcess(s.t, s.dir, s.env, program, s.args...)
	s.awaitOutput(ready)
	s.postEvents(readRepoFile(s.t, "testdata/sample.ndjson"))
	assert.Equal(s.t, []string{"POST /orders|502|0", "GET /books|200|41", "POST /orders|201|1", "GET /books/:id|200|1"},
		s.query(s.t, `SELECT request_name, http_status, db_calls FROM requests ORDER BY duration_ms DESC`))
	s.stop()
}

func assertVersion(t *testing.T, program, version string) {
	t.Helper()
	assert.Equal(t, "spanfold version "+version, mustRun(t, t.TempDir(), nil, program, "--version"))
}

func TestInstallWithGoInstall(t *testing.T) {
	beginInstallTest(t)
	clone, bin := newRepository(t, copyOfCheckout(t)), t.TempDir()
	clone.commit()

	// With only the file protocol, git fails rather than ask github.com.
	env := append([]string{"GOBIN=" + bin, "GIT_ALLOW_PROTOCOL=file"}, scratchGitEnvironment...)
	mustRun(t, clone.dir, env, "sh", "-ec", fromInstallPage(t, "## go install"))

	program := filepath.Join(bin, "spanfold")
	assertVersion(t, program, clone.version()) // so Go and packaging/version agree
	newSpanfold(t).assertFoldsTheSample(program, "Spanfold is ready.")
}

func TestInstallInAnotherCollector(t *testing.T) {
	beginInstallTest(t)
	s := newInstallation(t)
	s.dir = filepath.Join(copyOfCheckout(t), "..", "stranger")
	s.database = filepath.Join(s.dir, "spanfold.db")
	for _, name := range []string{"builder-config.yaml", "collector.yaml"} {
		s.writeFile(name, fromInstallPage(t, "this as `"+name+"`"))
	}
	mustRun(t, s.dir, nil, *ocb, "--config", "builder-config.yaml")

	program := filepath.Join(s.dir, "build", "my-collector")
	assert.NotContains(t, mustRun(t, s.dir, nil, program, "components"), "app_telemetry")
	s.args = append(s.args, "--config", "collector.yaml")
	s.set("service.telemetry.metrics.level", "none") // or it takes port 8888
	s.assertFoldsTheSample(program, "Everything is ready.")
	assert.Equal(t, []string{"staging"}, s.query(t, `SELECT DISTINCT environment FROM requests`), "set by transform")
}
