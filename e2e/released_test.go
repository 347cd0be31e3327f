package e2e

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

var newRelease = flag.String("release", "", "write this binary's databases to testdata/databases/NAME; a NAME such as clickhouse-1 takes only that kind")

const releases, checksumFile = "testdata/databases", "migrations.sha256"

// The first release's list of checksums names the migrations in the folder where they were then.
const migrationsFolder, firstMigrationsFolder = "internal/storage/sqlstore/", "internal/store/"

// storedView is what a release showed of a view: the query names its columns of that time.
type storedView struct {
	Query string
	Rows  []string
}

// A databaseKind moves a database to and from the file that is kept.
type databaseKind struct {
	name    string
	locate  func(*spanfold)
	save    func(*spanfold) []byte
	restore func(*spanfold, []byte)
	// columns lists a view's columns.
	columns string
}

var databaseKinds = []databaseKind{
	{
		name:   "sqlite",
		locate: func(*spanfold) {},
		save: func(s *spanfold) []byte {
			content, err := os.ReadFile(s.database)
			require.NoError(s.t, err)
			return content
		},
		restore: func(s *spanfold, content []byte) { s.writeFile(filepath.Base(s.database), string(content)) },
		columns: `SELECT '"' || name || '"' FROM pragma_table_info($1)`,
	},
	{
		name:   "postgres",
		locate: func(s *spanfold) { s.database = pgtest.Database(s.t) },
		save: func(s *spanfold) []byte {
			dump, err := exec.Command("pg_dump", "--inserts", "--no-owner", s.database).Output()
			require.NoError(s.t, err)
			return regexp.MustCompile(`(?m)^\\(un)?restrict .*$`).ReplaceAll(dump, nil) // commands of psql
		},
		restore: func(s *spanfold, dump []byte) {
			db, err := sql.Open("pgx", s.database)
			require.NoError(s.t, err)
			_, err = db.Exec(string(dump))
			require.NoError(s.t, err)
			require.NoError(s.t, db.Close())
		},
		columns: `SELECT format(CASE WHEN data_type LIKE 'timestamp%' THEN 'extract(epoch FROM %I)' ELSE '%I::text' END, column_name)
			FROM information_schema.columns WHERE table_name = $1 ORDER BY ordinal_position`,
	},
	{
		name:    "clickhouse",
		locate:  func(s *spanfold) { s.database = chtest.Database(s.t) },
		save:    (*spanfold).dumpClickHouse,
		restore: (*spanfold).restoreClickHouse,
		columns: `SELECT concat('toString("', name, '")') FROM system.columns WHERE database = currentDatabase() AND table = $1 ORDER BY position`,
	},
}

func (kind databaseKind) install(t *testing.T, folder string) *spanfold {
	s := newSpanfold(t)
	kind.locate(s)
	s.env = []string{"SPANFOLD_DATABASE=" + s.database, "SPANFOLD_DEFINITIONS=" + filepath.Join(folder, "shop.yaml")}
	s.set("exporters.sql.retention", "0s")
	return s
}

func TestDatabasesOfEveryReleaseOpenWhole(t *testing.T) {
	if *newRelease != "" {
		writeRelease(t, repoPath(t, filepath.Join(releases, *newRelease)))
	}
	definitions, err := filepath.Glob(repoPath(t, releases+"/*/shop.yaml"))
	require.NoError(t, err)
	require.NotEmpty(t, definitions)
	for _, definition := range definitions {
		folder := filepath.Dir(definition)
		kept := slices.DeleteFunc(slices.Clone(databaseKinds), func(kind databaseKind) bool {
			_, err := os.Stat(filepath.Join(folder, kind.name+"-views.json.gz"))
			return os.IsNotExist(err) // the release did not have that kind yet
		})
		require.NotEmpty(t, kept, folder)
		for _, kind := range kept {
			t.Run(filepath.Base(folder)+"/"+kind.name, func(t *testing.T) {
				s := kind.install(t, folder)
				kind.restore(s, readGzip(t, filepath.Join(folder, kind.name+".gz")))
				var views []storedView
				require.NoError(t, json.Unmarshal(readGzip(t, filepath.Join(folder, kind.name+"-views.json.gz")), &views))
				assertViews := func(when string) {
					for _, view := range views {
						require.NotEmpty(t, view.Rows, view.Query)
						assert.ElementsMatch(t, view.Rows, s.query(t, view.Query), "%s: %s", when, view.Query)
					}
				}

				s.start()
				assertViews("after opening")
				out, code := s.run("rebuild")
				require.Zero(t, code, out)
				assertViews("after folding the stored spans again")

				s.postEvents(metadataLine, queryLine(2, 20))
				s.assertSettled(`SELECT db_calls, db_time_ms FROM requests WHERE request_id = 'b7ad6b7169203331'`, "2|30")
				s.stop()
			})
		}
	}
}

func TestMigrationsOfEveryReleaseAreUnchanged(t *testing.T) {
	lists, err := filepath.Glob(repoPath(t, releases+"/*/"+checksumFile))
	require.NoError(t, err)
	require.NotEmpty(t, lists)
	today := migrationChecksums(t)
	for _, list := range lists {
		released, err := os.ReadFile(list)
		require.NoError(t, err)
		require.NotEmpty(t, released, list)
		for line := range strings.Lines(string(released)) {
			line = strings.Replace(line, firstMigrationsFolder, migrationsFolder, 1)
			assert.Contains(t, today, strings.TrimSpace(line), "databases have run this migration already: put the change in a new one")
		}
	}
}

// migrationChecksums returns the lines that sha256sum prints for the migrations, whatever line ends git gave them.
func migrationChecksums(t *testing.T) (lines []string) {
	names, err := fs.Glob(os.DirFS(repoPath(t, ".")), migrationsFolder+"*/migrations/*.sql")
	require.NoError(t, err)
	ofClickHouse, err := fs.Glob(os.DirFS(repoPath(t, ".")), "internal/storage/clickhouse/chsql/migrations/*.sql")
	require.NoError(t, err)
	for _, name := range append(names, ofClickHouse...) {
		text := strings.ReplaceAll(readRepoFile(t, name), "\r\n", "\n")
		lines = append(lines, fmt.Sprintf("%x  %s", sha256.Sum256([]byte(text)), name))
	}
	return lines
}

func writeRelease(t *testing.T, folder string) {
	require.NoError(t, os.Mkdir(folder, 0o750), "a release's databases never change")
	require.NoError(t, os.WriteFile(filepath.Join(folder, "shop.yaml"), []byte(readRepoFile(t, "e2e/testdata/shop.yaml")), 0o600))
	kinds, checksums := databaseKinds, migrationChecksums(t)
	if i := slices.IndexFunc(kinds, func(kind databaseKind) bool { return strings.HasPrefix(filepath.Base(folder), kind.name+"-") }); i >= 0 {
		kinds = kinds[i : i+1]
		checksums = slices.DeleteFunc(checksums, func(line string) bool { return !strings.Contains(line, "/"+kinds[0].name+"/") })
	}
	require.NoError(t, os.WriteFile(filepath.Join(folder, checksumFile), []byte(strings.Join(checksums, "\n")+"\n"), 0o600))
	for _, kind := range kinds {
		s := kind.install(t, folder)
		s.start()
		s.postEvents(metadataLine, queryLine(1, 10), transactionLine, errorLine, metricsetLine)
		for _, stream := range []string{"sample.ndjson", "agents/go-2.7.12-03.ndjson", "agents/node-4.18.0-15.ndjson"} {
			s.postEvents(readRepoFile(t, "testdata/"+stream))
		}
		status, answer := post(t, "http://"+s.appTelemetry+"/apptelemetry/v1/events", "application/x-ndjson",
			readRepoFile(t, "internal/ingest/apptelemetry/testdata/library.ndjson"))
		require.Equal(t, http.StatusAccepted, status, answer)
		s.stop()
		writeGzip(t, filepath.Join(folder, kind.name+".gz"), kind.save(s))

		var views []storedView
		for _, name := range []string{"spans", "logs", "metrics", "requests", "requests_statistics", "shop_request", "shop_query", "shop_statistics"} {
			query := "SELECT " + strings.Join(s.query(t, kind.columns, name), ", ") + " FROM " + name
			views = append(views, storedView{query, slices.Sorted(slices.Values(s.query(t, query)))})
		}
		content, err := json.Marshal(views)
		require.NoError(t, err)
		writeGzip(t, filepath.Join(folder, kind.name+"-views.json.gz"), content)
	}
}

func writeGzip(t *testing.T, path string, content []byte) {
	var zipped bytes.Buffer
	writer := gzip.NewWriter(&zipped)
	_, err := writer.Write(content)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	require.NoError(t, os.WriteFile(path, zipped.Bytes(), 0o600))
}

func readGzip(t *testing.T, path string) []byte {
	zipped, err := os.ReadFile(path)
	require.NoError(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(zipped))
	require.NoError(t, err)
	content, err := io.ReadAll(reader)
	require.NoError(t, err)
	return content
}
