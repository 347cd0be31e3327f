package chtest

import (
	"embed"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

//go:embed chdb/package.json chdb/package-lock.json chdb/.npmrc
var chdbPackage embed.FS

//go:embed chdb/serve.py
var serveScript string

// serverCommand runs a server on the config.xml in its working folder.
func serverCommand(tb testing.TB) []string {
	tb.Helper()
	if program, err := exec.LookPath("clickhouse"); err == nil {
		// Its watchdog would be the process that Kill ends, and not the server.
		return []string{"env", "CLICKHOUSE_WATCHDOG_ENABLE=0", program, "server", "--config-file=config.xml"}
	}
	if _, err := exec.LookPath("python3"); err != nil || runtime.GOOS == "windows" {
		testdeps.Check(tb, fmt.Errorf("%w: put clickhouse on the PATH, or install python3 and npm to run it from chdb", testdeps.ErrMissing))
	}
	source, err := fs.Sub(chdbPackage, "chdb")
	require.NoError(tb, err)
	folder := testdeps.Get(tb, "chdb", source)
	libraries, err := filepath.Glob(filepath.Join(folder, "node_modules/@chdb/lib-*/libchdb.*"))
	require.NoError(tb, err)
	require.NotEmpty(tb, libraries, "npm installed no engine for this platform: delete %s to try again, or put clickhouse on the PATH", folder)
	return []string{"python3", "-S", "-c", serveScript, libraries[0], "config.xml", "data"}
}
