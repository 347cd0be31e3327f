package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// scratchGitEnvironment keeps the user's configuration out. With the fixed date, the
// same files make the same commit, and so one entry in Go's module cache.
var scratchGitEnvironment = []string{
	"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1",
	"GIT_AUTHOR_NAME=test", "GIT_AUTHOR_EMAIL=test@example.invalid", "GIT_AUTHOR_DATE=2001-02-03T06:05:06+02:00",
	"GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.invalid", "GIT_COMMITTER_DATE=2001-02-03T06:05:06+02:00",
}

type repository struct {
	t   *testing.T
	dir string
}

func newRepository(t *testing.T, dir string) repository {
	t.Helper()
	requireTool(t, "git", "install git")
	r := repository{t, dir}
	r.git("init")
	return r
}

// git names the repository, so that the GIT_DIR of a hook that runs the tests is never written to.
func (r repository) git(args ...string) string {
	r.t.Helper()
	gitDir := filepath.Join(r.dir, ".git")
	env := []string{"GIT_DIR=" + gitDir, "GIT_WORK_TREE=" + r.dir, "GIT_INDEX_FILE=" + filepath.Join(gitDir, "index")}
	return mustRun(r.t, r.dir, append(env, scratchGitEnvironment...), "git", args...)
}

// commit returns the commit's short name.
func (r repository) commit() string {
	r.t.Helper()
	r.git("add", "--all", "--force")
	r.git("commit", "--allow-empty", "--message", "Scratch")
	return r.git("rev-parse", "HEAD")[:12]
}

func (r repository) version() string {
	r.t.Helper()
	return mustRun(r.t, r.dir, scratchGitEnvironment, repoPath(r.t, "packaging/version"))
}

func TestVersionOfACheckout(t *testing.T) {
	r := newRepository(t, t.TempDir())
	assert.Equal(t, "v0.0.0-unknown", r.version(), "before the first commit")

	commit := r.commit()
	r.git("tag", "v1-is-no-version")
	assert.Equal(t, "v0.0.0-20010203040506-"+commit, r.version())

	r.git("tag", "v1.2.9-rc.1")
	commit = r.commit()
	assert.Equal(t, "v1.2.9-rc.1.0.20010203040506-"+commit, r.version())

	r.git("tag", "v1.2.9")
	assert.Equal(t, "v1.2.9", r.version())

	require.NoError(t, os.WriteFile(filepath.Join(r.dir, "new.go"), nil, 0o600))
	assert.Equal(t, "v1.2.9+dirty", r.version())

	commit = r.commit()
	assert.Equal(t, "v1.2.10-0.20010203040506-"+commit, r.version())

	unpacked := repository{t, filepath.Join(r.dir, "unpacked")}
	require.NoError(t, os.Mkdir(unpacked.dir, 0o750))
	assert.Equal(t, "v0.0.0-unknown", unpacked.version(), "inside another's repository")
}
