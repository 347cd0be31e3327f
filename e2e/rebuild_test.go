package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

const (
	queriesColumn = `
  - name: queries
    when: span.attributes["db.query.text"] != nil
    take: count`
	statementColumn = `
  - name: statement
    value: span.attributes["db.query.text"]
    take: last`
	queryDetails = `
details:
  query:
    when: span.attributes["db.query.text"] != nil
    columns:
      - {name: ms, unit: ms}`
)

func (s *spanfold) defineShop(columns ...string) {
	s.t.Helper()
	s.writeFile("definitions/shop.yaml", "columns:"+strings.Join(columns, ""))
}

func (s *spanfold) rebuild(flags ...string) string {
	s.t.Helper()
	output, code := s.run(append([]string{"rebuild"}, flags...)...)
	require.Zero(s.t, code, output)
	return output
}

func TestChangedDefinitionAddsKeepsOrIsRefused(t *testing.T) {
	s := newSpanfold(t)
	s.defineShop(queriesColumn)
	s.start()
	s.postEvents(wholeRequest(1))
	s.stop()

	s.defineShop(statementColumn, queryDetails)
	s.start()
	s.postEvents(wholeRequest(2))
	const rows = `SELECT queries, statement, (SELECT count(*) FROM shop_query WHERE trace_id = r.trace_id) FROM shop_request r ORDER BY trace_id`
	assert.Equal(t, []string{"2|NULL|0", "NULL|SELECT 2|2"}, s.query(t, rows))
	s.stop()

	s.defineShop(statementColumn, "\n    type: integer")
	for _, command := range [][]string{nil, {"rebuild"}} {
		output, code := s.run(command...)
		assert.Equal(t, 1, code)
		assert.Regexp(t, `"statement" is stored as string, but \S*shop.yaml:2\S* makes it integer; change the type back, or give the column a new name`, output)
	}

	s.defineShop(statementColumn, queryDetails)
	assert.Contains(t, s.rebuild(), "Rebuilt 2 traces into 8 rows")
	assert.Equal(t, []string{"2|SELECT 2|2", "NULL|SELECT 2|2"}, s.query(t, rows))
}

func TestRebuildBesideACollectorWithTheOldDefinitions(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) { rebuildBesideACollector(t, newSpanfold(t)) })
	t.Run("postgres", func(t *testing.T) {
		s := newSpanfold(t)
		s.database = pgtest.Database(t)
		s.env = []string{"SPANFOLD_DATABASE=" + s.database}
		rebuildBesideACollector(t, s)
	})
}

func rebuildBesideACollector(t *testing.T, s *spanfold) {
	s.defineShop(queriesColumn)
	s.start()
	const history = 600
	lines := []string{metadataLine}
	for number := range int64(history) {
		lines = append(lines, strings.TrimPrefix(wholeRequest(number+1), metadataLine+"\n"))
	}
	s.postEvents(lines...)

	var numbers atomic.Int64
	numbers.Store(history)
	load := s.startLoad(&numbers, wholeRequest)
	load.await(t, 1)
	s.defineShop(queriesColumn, statementColumn, "\n    dimension: true")
	output := s.rebuild()
	assert.Contains(t, output, "Rebuilding requests, shop in ")
	assert.NotContains(t, output, pgtest.Password)
	load.end()
	assert.Empty(t, load.failures)

	s.postEvents(inTrace(1, queryLine(3, 5)))
	assert.Equal(t, []string{"2|SELECT 2|" + strconv.Itoa(history-1), "3|SELECT 2|1"}, s.query(t,
		`SELECT queries, statement, count(*) FROM shop_request WHERE trace_id <= $1 GROUP BY 1, 2 ORDER BY 1`, fmt.Sprintf("%032x", history)))
	s.awaitRows(`SELECT sum(count) FROM shop_statistics`, strconv.Itoa(history+len(load.accepted)))
	const byStatement = `SELECT statement, %s FROM %s WHERE statement IS NOT NULL GROUP BY 1`
	s.awaitRows(fmt.Sprintf(byStatement, "sum(count)", "shop_statistics"), s.query(t, fmt.Sprintf(byStatement, "count(*)", "shop_request"))...)
	s.stop()
	assert.NotRegexp(t, `\t(warn|error)\t`, s.output())
}

func TestRebuildTakesItsFlagsAndTheCollectorsConfiguration(t *testing.T) {
	s := newSpanfold(t)
	s.database = filepath.Join(s.dir, "other.db")
	s.set("exporters.sql.database", "other.db")
	s.start()
	s.postEvents(strings.ReplaceAll(inTrace(1, transactionLine), strconv.FormatInt(requestStart, 10),
		strconv.FormatInt(time.Now().Add(-50*time.Hour).UnixMicro(), 10)))
	s.postEvents(inTrace(2, withUser(transactionLine)))
	s.stop()

	s.writeFile("definitions/shop.yaml", userDefinition)
	s.writeFile("definitions/all.yaml", userDefinition)
	s.rebuild("--pool", "shop", "--since", "2d")
	assert.Equal(t, []string{s.hashOf(clearUser)}, s.query(t, `SELECT customer FROM shop_request`))
	assert.Empty(t, s.query(t, `SELECT 1 FROM all_request`))

	s.rebuild("--config", repoPath(t, "config/default.yaml"), "--since", time.Now().Add(-51*time.Hour).Format(time.RFC3339))
	assert.Equal(t, []string{"NULL", s.hashOf(clearUser)}, s.query(t, `SELECT customer FROM all_request ORDER BY trace_id`))
}

func TestRebuildSaysWhatIsWrongAndCreatesNothing(t *testing.T) {
	s := newSpanfold(t)
	s.writeFile("definitions/shop.yaml", userDefinition)
	for want, flags := range map[string][]string{
		"database " + s.database + ": it does not exist":                 nil,
		`there is no pool "shops"; the definitions have: requests, shop`: {"--pool", "shops"},
		"give a duration or a time":                                      {"--since", "yesterday"},
		"no traces pipeline of this configuration has a sql exporter":    {"--set", "service.pipelines.traces.exporters=[]"},
	} {
		output, code := s.run(append([]string{"rebuild"}, flags...)...)
		assert.Equal(t, 1, code, output)
		assert.Contains(t, output, want)
	}
	files, err := os.ReadDir(s.dir)
	require.NoError(t, err)
	assert.Len(t, files, 1, "the definitions alone")
}
