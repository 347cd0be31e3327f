// Package pgtest runs throwaway PostgreSQL clusters on loopback for tests.
package pgtest

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver "pgx"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

// Password is that of the user in every URL.
const Password = "pg-s3cret"

// keeper runs the server until its own input ends, which it does however the test binary ends.
// A line before the end keeps the files.
const keeper = `trap '' INT TERM HUP
"$@" >>server.log 2>&1 &
read -r keep
kill -QUIT $!
wait
[ -n "$keep" ] || rm -rf "$PWD"`

// Cluster is one server and its files.
type Cluster struct {
	programs, folder string
	address          netip.AddrPort
	synced           bool
	databases        atomic.Int64
	keeper           *exec.Cmd
	input            io.WriteCloser
}

// Only a benchmark's cluster syncs to disk: the tests end the server, never the machine.
var shared = map[bool]func() (*Cluster, error){
	false: sync.OnceValues(func() (*Cluster, error) { return create(false) }),
	true:  sync.OnceValues(func() (*Cluster, error) { return create(true) }),
}

func isBenchmark(tb testing.TB) bool {
	_, ok := tb.(*testing.B)
	return ok
}

// Database returns the URL of an empty database in the cluster that a test binary's tests share.
func Database(tb testing.TB) string {
	tb.Helper()
	requireInstalled(tb)
	c, err := shared[isBenchmark(tb)]()
	require.NoError(tb, err)
	return c.Database(tb)
}

// New starts a cluster for one test, which may stop it.
func New(tb testing.TB) *Cluster {
	tb.Helper()
	requireInstalled(tb)
	return newBy(tb, (*Cluster).initialize)
}

// Standby starts a server that streams this one's changes, until Promote.
func (c *Cluster) Standby(tb testing.TB) *Cluster {
	tb.Helper()
	return newBy(tb, func(standby *Cluster) error {
		return standby.run(filepath.Join(c.programs, "pg_basebackup"),
			"--dbname="+c.url("postgres"), "--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	})
}

// Promote makes a standby the primary.
func (c *Cluster) Promote(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, c.exec("SELECT pg_promote()"))
}

// Address is the server's host and port.
func (c *Cluster) Address() string { return c.address.String() }

func newBy(tb testing.TB, fill func(*Cluster) error) *Cluster {
	tb.Helper()
	c, err := createBy(fill, isBenchmark(tb))
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, errors.Join(c.stop(), os.RemoveAll(c.folder))) })
	return c
}

// Database returns the URL of an empty database.
func (c *Cluster) Database(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprint("test", c.databases.Add(1))
	require.NoError(tb, c.exec("CREATE DATABASE "+name))
	return c.url(name)
}

// Stop ends the server at once, as a crash would.
func (c *Cluster) Stop(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, c.stop())
}

// Start runs a stopped server again on its port, and waits until it answers.
func (c *Cluster) Start(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, c.start())
}

// programs returns the folder of the server's programs, or "". The PATH can choose a version.
func programs() string {
	if found, err := exec.LookPath("initdb"); err == nil {
		// A link to initdb may stand where the other programs have none.
		if target, err := filepath.EvalSymlinks(found); err == nil {
			found = target
		}
		return filepath.Dir(found)
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return ""
}

func requireInstalled(tb testing.TB) {
	tb.Helper()
	const hint = "PostgreSQL is missing: apt-get install postgresql, or put initdb on the PATH"
	if programs() == "" {
		require.NotEqual(tb, "true", os.Getenv("CI"), hint)
		tb.Skip(hint)
	}
}

func create(synced bool) (*Cluster, error) { return createBy((*Cluster).initialize, synced) }

// createBy starts a cluster on the files that fill makes.
func createBy(fill func(*Cluster) error, synced bool) (*Cluster, error) {
	folder, err := os.MkdirTemp("", "spanfold-postgres-")
	if err != nil {
		return nil, err
	}
	c := &Cluster{programs: programs(), folder: folder, synced: synced}
	if err = fill(c); err == nil {
		if c.address, err = freeport.Reserve(); err == nil {
			err = c.start()
		}
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(folder))
	}
	return c, nil
}

func (c *Cluster) initialize() error {
	return c.run("sh", "-c", `echo "$0" >password && exec "$@"`, Password, filepath.Join(c.programs, "initdb"),
		"--pgdata=data", "--username=spanfold", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C", "--no-sync")
}

func (c *Cluster) run(name string, args ...string) error {
	cmd, err := c.command(name, args...)
	if err != nil {
		return err
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("making the cluster's files: %w\n%s", err, output)
	}
	return nil
}

func (c *Cluster) command(name string, args ...string) (*exec.Cmd, error) {
	cmd := exec.CommandContext(context.Background(), name, args...)
	cmd.Dir = c.folder
	return cmd, dropRoot(cmd)
}

func (c *Cluster) start() error {
	cmd, err := c.command("sh", "-c", keeper, "keeper", filepath.Join(c.programs, "postgres"),
		"-D", "data", "-h", c.address.Addr().String(), "-p", fmt.Sprint(c.address.Port()), "-k", "", "-c", "fsync="+strconv.FormatBool(c.synced))
	if err != nil {
		return err
	}
	if c.input, err = cmd.StdinPipe(); err != nil {
		return err
	}
	if err = cmd.Start(); err != nil {
		return err
	}
	c.keeper = cmd
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(25 * time.Millisecond) {
		if err = c.exec("SELECT 1"); err == nil {
			return nil
		}
	}
	log, _ := os.ReadFile(filepath.Join(c.folder, "server.log"))
	return errors.Join(fmt.Errorf("PostgreSQL did not start: %w\n%s", err, log), c.stop())
}

func (c *Cluster) stop() error {
	if c.keeper == nil {
		return nil
	}
	_, err := io.WriteString(c.input, "keep\n")
	err = errors.Join(err, c.keeper.Wait())
	c.keeper = nil
	return err
}

func (c *Cluster) url(database string) string {
	return fmt.Sprintf("postgres://spanfold:%s@%s/%s?sslmode=disable", Password, c.address, database)
}

func (c *Cluster) exec(query string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	db, err := sql.Open("pgx", c.url("postgres"))
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, query)
	return errors.Join(err, db.Close())
}
