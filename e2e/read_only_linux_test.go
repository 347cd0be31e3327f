package e2e

import (
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// traceFromReadOnlyFolder copies the database file alone, and runs spanfold trace as a user who may only read the copy.
func (s *spanfold) traceFromReadOnlyFolder() string {
	t := s.t
	t.Helper()
	folder, err := os.MkdirTemp("", "spanfold-read-only-") //nolint:usetesting // others cannot enter a t.TempDir
	require.NoError(t, err)
	defer func() {
		require.NoError(t, os.Chmod(folder, 0o700))
		require.NoError(t, os.RemoveAll(folder))
	}()
	for _, file := range []string{s.database, binary} {
		require.NoError(t, exec.Command("install", "-m", "555", file, folder).Run())
	}
	require.NoError(t, os.Chmod(folder, 0o555))

	cmd := exec.Command(filepath.Join(folder, filepath.Base(binary)), "trace", traceOfTheLines)
	cmd.Dir, cmd.Env = folder, neutralEnvironment()
	if os.Geteuid() == 0 {
		const nobody = 65534
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, string(out))
	return string(out)
}

func TestStoppedDatabaseIsReadWithoutWriteAccess(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	s.postEvents(metadataLine, transactionLine)
	s.stop()
	assert.Equal(t, []string{"delete"}, s.query(t, "PRAGMA journal_mode"), "the mode in which any client reads it")
	assert.Contains(t, s.traceFromReadOnlyFolder(), "GET /books")

	// Another program has the file open at the stop, which leaves it in WAL mode.
	s.start()
	s.postEvents(metadataLine, queryLine(1, 10))
	other, err := sql.Open("sqlite", s.database)
	require.NoError(t, err)
	var mode string
	require.NoError(t, other.QueryRow("PRAGMA journal_mode").Scan(&mode))
	require.Equal(t, "wal", mode)
	s.stop()
	require.NoError(t, other.Close())
	require.NoFileExists(t, s.database+"-wal")
	assert.Contains(t, s.traceFromReadOnlyFolder(), "SELECT 1")
}
