package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestInstallFromDist(t *testing.T) {
	beginInstallTest(t)
	checkout, dist := repoPath(t, "."), t.TempDir()
	version := mustRun(t, checkout, nil, repoPath(t, "packaging/version"))
	mustRun(t, checkout, []string{"MAKEFLAGS="}, "make", "dist", "DIST="+dist, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)
	name := fmt.Sprintf("spanfold_%s_%s_%s", strings.TrimPrefix(version, "v"), runtime.GOOS, runtime.GOARCH)

	t.Run("archive", func(t *testing.T) {
		unpacked := t.TempDir()
		mustRun(t, unpacked, nil, "tar", "-xzf", checksummed(t, dist, name+".tar.gz"))
		for _, file := range []string{"LICENSE", "README.md", "docs/install.md", "config/postgres.yaml", "config/prometheus/rules.yaml", "config/grafana/clickhouse.json", "testdata/sample.ndjson"} {
			assert.Equal(t, readRepoFile(t, file), readInstalled(t, unpacked, name, file))
		}
		assert.Contains(t, readInstalled(t, unpacked, name, "THIRD_PARTY_LICENSES"), "==== modernc.org/sqlite: LICENSE")

		program := filepath.Join(unpacked, name, "spanfold")
		assertVersion(t, program, version)
		newSpanfold(t).assertFoldsTheSample(program, "Spanfold is ready.")
	})

	t.Run("Debian package", func(t *testing.T) {
		if runtime.GOOS != "linux" {
			t.Skip("its binary runs only on Linux")
		}
		root, deb := newDpkgRoot(t), checksummed(t, dist, name+".deb")
		dpkg(t, root, "--install", deb)
		assertVersion(t, filepath.Join(root, "usr/bin/spanfold"), version)
		unit := movedTo(root, readInstalled(t, root, "usr/lib/systemd/system/spanfold.service"))
		runAsTheUnitSays(t, root, unit)
		t.Run("systemd-analyze", func(t *testing.T) { verifyUnit(t, unit) })

		const edited = "SPANFOLD_SECRET_TOKEN=mine\n"
		variables := filepath.Join(root, "etc/spanfold/spanfold.env")
		require.NoError(t, os.WriteFile(variables, []byte(edited), 0o600))
		dpkg(t, root, "--install", deb)
		assert.Equal(t, edited, readInstalled(t, variables), "after an upgrade")

		dpkg(t, root, "--purge", "spanfold")
		assert.NoFileExists(t, variables)
		assert.NoFileExists(t, filepath.Join(root, "usr/bin/spanfold"))
		assert.FileExists(t, filepath.Join(root, "var/lib/spanfold/spanfold.db"))
	})
}

// newDpkgRoot is a system with no packages.
func newDpkgRoot(t *testing.T) string {
	t.Helper()
	requireTool(t, "dpkg", "install dpkg")
	root := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(root, "var/lib/dpkg/updates"), 0o750))
	return root
}

// dpkg changes nothing outside root. The package's scripts run, but leave systemd alone.
func dpkg(t *testing.T, root string, args ...string) {
	t.Helper()
	flags := []string{"--root", root, "--log", os.DevNull, "--force-not-root,script-chrootless,bad-path"}
	mustRun(t, root, nil, "dpkg", append(flags, args...)...)
}

func readInstalled(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(content)
}

// checksummed returns the path of a file in dist, once it has matched its checksum.
func checksummed(t *testing.T, dist, name string) string {
	t.Helper()
	sum := sha256.Sum256([]byte(readInstalled(t, dist, name)))
	require.Contains(t, readInstalled(t, dist, "checksums.txt"), fmt.Sprintf("%x  %s\n", sum, name))
	return filepath.Join(dist, name)
}

// movedTo puts the absolute paths of a unit or an environment file under root.
func movedTo(root, settings string) string {
	return strings.NewReplacer("=/", "="+root+"/", " /", " "+root+"/").Replace(settings)
}

// runAsTheUnitSays does systemd's part, without its sandbox.
func runAsTheUnitSays(t *testing.T, root, unit string) {
	t.Helper()
	setting := func(key string) string {
		match := regexp.MustCompile(`(?m)^` + key + `=(.+)$`).FindStringSubmatch(unit)
		require.NotNil(t, match, "the unit has no %s", key)
		return match[1]
	}
	state := filepath.Join(root, "var/lib", setting("StateDirectory"))
	require.NoError(t, os.MkdirAll(state, 0o700))
	command := strings.Fields(setting("ExecStart"))

	s := newSpanfold(t)
	s.dir, s.database = setting("WorkingDirectory"), filepath.Join(state, "spanfold.db")
	s.env = regexp.MustCompile(`(?m)^\w+=.*$`).FindAllString(movedTo(root, readInstalled(t, setting("EnvironmentFile"))), -1)
	s.args = append(s.args, command[1:]...)

	// The test moves the ports, so it asks where they would have been.
	config := mustRun(t, s.dir, s.env, command[0], append([]string{"print-config"}, command[1:]...)...)
	assert.ElementsMatch(t, []string{"127.0.0.1:8200", "127.0.0.1:8210", "127.0.0.1:4317", "127.0.0.1:4318", "127.0.0.1:8280"},
		regexp.MustCompile(`\S*:(8200|8210|4317|4318|8280)\b`).FindAllString(config, -1))

	s.assertFoldsTheSample(command[0], "Spanfold is ready.")

	definition := filepath.Join(root, "etc/spanfold/definitions/shop.yaml")
	require.NoError(t, os.WriteFile(definition, []byte(readRepoFile(t, "e2e/testdata/shop.yaml")), 0o600))
	s.assertFoldsTheSample(command[0], "Spanfold is ready.")
	assert.Contains(t, s.query(t, `SELECT name FROM sqlite_master`), "shop_request")
}

func verifyUnit(t *testing.T, unit string) {
	t.Helper()
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		t.Skip("systemd-analyze is not installed")
	}
	path := filepath.Join(t.TempDir(), "spanfold.service")
	require.NoError(t, os.WriteFile(path, []byte(unit), 0o600))
	out, err := exec.Command("systemd-analyze", "verify", "--man=no", path).CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.NotContains(t, string(out), "spanfold.service", "a misspelt key is only a warning")
}
