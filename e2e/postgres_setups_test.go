package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// traceOfTheLines is the trace of transactionLine.
const traceOfTheLines = "0af7651916cd43dd8448eb211c80319c"

// newDefaultOnPostgres has no queue, so a 202 follows the commit.
func newDefaultOnPostgres(t *testing.T, database string) *spanfold {
	t.Helper()
	s := newSpanfold(t)
	s.database, s.env = database, []string{"SPANFOLD_DATABASE=" + database}
	return s
}

func (s *spanfold) viewerAnswer(path string) (status int, body string) {
	s.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + s.viewer + path)
	require.NoError(s.t, err)
	defer func() { require.NoError(s.t, response.Body.Close()) }()
	content, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return response.StatusCode, string(content)
}

func TestPostgresIsReachedByLibpqsKeywords(t *testing.T) {
	s := newDefaultOnPostgres(t, pgtest.Database(t))
	location, err := url.Parse(s.database)
	require.NoError(t, err)
	settings := fmt.Sprintf("port=%s\nhostaddr=%s\ndbname=%s\nuser=spanfold\npassword=%s\nkeepalives=1\nkeepalives_idle=30\ngssencmode=disable\n",
		location.Port(), location.Hostname(), location.Path[1:], pgtest.Password)
	s.writeFile("services", "[apm]\n"+settings)

	for n, keywords := range []string{strings.ReplaceAll(settings, "\n", " "), "service=apm"} {
		s.env = []string{"SPANFOLD_DATABASE=" + keywords, "PGSERVICEFILE=" + filepath.Join(s.dir, "services")}
		out, code := s.run("validate")
		require.Zero(t, code, out)
		s.start()
		s.postEvents(metadataLine, ofRequest(n, transactionLine))
		assert.Equal(t, []string{fmt.Sprint(n + 1)}, s.query(t, "SELECT count(*) FROM requests"))
		s.stop()
		assert.Contains(t, s.output(), "postgres://"+location.Host+location.Path)
		assert.NotContains(t, s.output(), pgtest.Password)
	}
}

func TestPostgresFailoverLosesNothingQueued(t *testing.T) {
	primary := pgtest.New(t)
	location := primary.Database(t)
	standby := primary.Standby(t)
	onStandby := strings.Replace(location, primary.Address(), standby.Address(), 1)

	// The standby comes first, and nothing says that the writer needs the other.
	s := newSpanfoldOnPostgres(t, strings.Replace(location, primary.Address(), standby.Address()+","+primary.Address(), 1))
	s.database = onStandby
	s.start()
	s.postEvents(metadataLine, ofRequest(0, transactionLine))
	s.awaitRows("SELECT count(*) FROM requests", "1")
	primary.Stop(t)
	s.postEvents(metadataLine, ofRequest(1, transactionLine))

	var others []*spanfold
	for n, demand := range []string{"", "&target_session_attrs=read-write", "&target_session_attrs=primary"} {
		other := newSpanfoldOnPostgres(t, onStandby+demand)
		other.start()
		other.awaitOutput("only a standby or a read-only server answers")
		other.postEvents(metadataLine, ofRequest(2+n, transactionLine))
		others = append(others, other)
	}

	standby.Promote(t)
	s.awaitRows("SELECT count(*) FROM requests", fmt.Sprint(2+len(others)))
}

func TestPostgresIsViewedByARoleThatOnlyReads(t *testing.T) {
	s := newDefaultOnPostgres(t, pgtest.Database(t))
	s.query(t, "CREATE SCHEMA spanfold") // which only the user of that name has in its search_path
	s.query(t, "CREATE ROLE viewer LOGIN PASSWORD '"+pgtest.Password+"'")
	t.Cleanup(func() {
		s.query(t, "DROP OWNED BY viewer")
		s.query(t, "DROP ROLE viewer")
	})
	s.start()
	s.postEvents(metadataLine, transactionLine)

	asViewer := strings.Replace(s.database, "spanfold:", "viewer:", 1)
	alone := &spanfold{t: t, dir: t.TempDir(), viewer: freeAddress(t)}
	alone.args = []string{"--config", repoPath(t, "config/viewer.yaml")}
	alone.set("extensions.viewer.endpoint", alone.viewer)
	requirePage := func(database string, wantStatus int, want string) {
		t.Helper()
		alone.env = []string{"SPANFOLD_DATABASE=" + database}
		alone.start()
		defer alone.stop()
		status, page := alone.viewerAnswer("/traces/" + traceOfTheLines)
		require.Equal(t, wantStatus, status, page)
		require.Contains(t, page, want)
	}

	requirePage(asViewer, http.StatusInternalServerError, "to use those in spanfold, put that schema first in search_path")
	asViewer += "&search_path=spanfold"
	requirePage(asViewer, http.StatusInternalServerError, "GRANT USAGE")
	s.query(t, "GRANT USAGE ON SCHEMA spanfold TO viewer")
	requirePage(asViewer, http.StatusInternalServerError, "GRANT SELECT")
	s.query(t, "GRANT SELECT ON ALL TABLES IN SCHEMA spanfold TO viewer")
	requirePage(asViewer, http.StatusOK, "GET /books")
}

func TestPostgresInSQLASCIIShowsLongTextsInAnyScript(t *testing.T) {
	s := newDefaultOnPostgres(t, pgtest.Database(t))
	name := filepath.Base(strings.Split(s.database, "?")[0])
	s.query(t, "CREATE DATABASE "+name+"_ascii ENCODING 'SQL_ASCII' TEMPLATE template0")
	s = newDefaultOnPostgres(t, strings.Replace(s.database, "/"+name, "/"+name+"_ascii", 1))
	s.start()
	// One of the three is cut within a character, whatever the number of bytes.
	for n := range 3 {
		long := strings.Repeat("a", n) + strings.Repeat("書", 1000)
		s.postEvents(metadataLine, strings.Replace(ofRequest(n, transactionLine), "GET /books", long, 1))
	}
	for n := range 3 {
		status, page := s.viewerAnswer(fmt.Sprintf("/traces/%08x%s", n, traceOfTheLines[8:]))
		require.Equal(t, http.StatusOK, status, page)
		assert.Contains(t, page, "書書書")
	}
	status, page := s.viewerAnswer("/requests?from=2000-01-01T00:00:00Z")
	require.Equal(t, http.StatusOK, status, page)
	assert.Contains(t, page, "aa書書書")
	assert.NotContains(t, page, "\ufffd")
	assert.Equal(t, []string{"3"}, s.query(t, "SELECT count(*) FROM spans WHERE attributes IS NOT NULL AND name LIKE '%書'"))
}

func TestReleasedPostgresIsUpgradedUnderAPublication(t *testing.T) {
	folder, postgres := repoPath(t, releases+"/1"), databaseKinds[1]
	s := postgres.install(t, folder)
	postgres.restore(s, readGzip(t, filepath.Join(folder, "postgres.gz")))
	s.query(t, "CREATE PUBLICATION everything FOR ALL TABLES")
	s.query(t, "CREATE VIEW mine AS SELECT * FROM requests_statistics")
	s.query(t, "GRANT SELECT ON requests_statistics, spans TO pg_monitor")
	requests := s.query(t, "SELECT sum(count) FROM mine")

	s.set("exporters.sql.retention", "1s")
	s.start()
	s.awaitRows("SELECT (SELECT count(*) FROM spans), (SELECT count(*) FROM errors), (SELECT count(*) FROM metrics)", "0|0|0")
	assert.Equal(t, requests, s.query(t, "SELECT sum(count) FROM mine"))
	assert.Equal(t, []string{"true|true"}, s.query(t,
		"SELECT has_table_privilege('pg_monitor', 'requests_statistics', 'SELECT'), has_table_privilege('pg_monitor', 'spans', 'SELECT')"))
	s.stop()
	assert.NotContains(t, s.output(), "Could not")
}
