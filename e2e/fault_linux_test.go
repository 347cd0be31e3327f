package e2e

import (
	"net/http"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// limitFileSize makes the kernel refuse the process's writes past that size, which needs no root.
func (p *process) limitFileSize(bytes uint64) (lift func()) {
	p.t.Helper()
	var before unix.Rlimit
	require.NoError(p.t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &before))
	require.NoError(p.t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: before.Max}, nil))
	return func() { require.NoError(p.t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &before, nil)) }
}

func TestFullDiskGives503UntilThereIsRoom(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	s.postEvents(wholeRequest(1))
	wal, err := os.Stat(s.database + "-wal")
	require.NoError(t, err)
	// Room for a few commits, and then for a part of a page.
	lift := s.limitFileSize(uint64(wal.Size()) + 300_001)

	stored, status, answer := int64(0), http.StatusAccepted, ""
	for status == http.StatusAccepted && stored < 1000 {
		stored++
		status, answer = s.offer(wholeRequest(stored + 1))
	}
	require.Equal(t, http.StatusServiceUnavailable, status, answer)
	s.awaitOutput("database " + s.database + ": the disk is full")
	const totals = `SELECT count(*), sum(span_count), (SELECT count(*) FROM spans) FROM requests`
	whole := func(requests int64) []string {
		spans := strconv.FormatInt(3*requests, 10)
		return []string{strconv.FormatInt(requests, 10) + "|" + spans + "|" + spans}
	}
	assert.Equal(t, whole(stored), s.query(t, totals), "nothing of the refused request")

	lift()
	s.postEvents(wholeRequest(stored + 1))
	s.kill()
	s.start()
	assert.Equal(t, whole(stored+1), s.query(t, totals))
	assert.Equal(t, []string{"ok"}, s.query(t, `PRAGMA integrity_check`))
}
