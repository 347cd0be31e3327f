package e2e

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/shop"
)

func (s *spanfold) askViewer(t require.TestingT, path string) []byte {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + s.viewer + path)
	require.NoError(t, err)
	defer func() { assert.NoError(t, response.Body.Close()) }()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.StatusCode, string(body))
	return body
}

func newShopDay(traces int) *shop.Shop {
	now := time.Now().Truncate(time.Minute)
	return shop.New(shop.Options{Seed: 1, Traces: traces, From: now.Add(-24 * time.Hour), To: now})
}

func TestAnswersAreRightAfterACrash(t *testing.T) {
	day := newShopDay(5000)
	bodies := slices.Collect(day.Bodies())
	for _, kind := range databaseKinds {
		t.Run(kind.name, func(t *testing.T) {
			s := newSpanfold(t)
			kind.locate(s)
			s.env = []string{"SPANFOLD_DATABASE=" + s.database}
			s.set("extensions.viewer.query_timeout", patience.String())
			// Each kill leaves traces of which only some spans have come, and summaries that are out of date.
			for part := range slices.Chunk(bodies, len(bodies)/2+1) {
				s.start()
				for _, body := range part {
					s.postEvents(string(body))
				}
				s.kill()
			}
			s.start()
			for _, question := range day.Questions() {
				eventually(t, func(c *assert.CollectT) { assert.NoError(c, question.Check(s.askViewer(c, question.Path()))) })
			}
			s.stop()
		})
	}
}

func TestQueryCommandAnswersWithoutACollector(t *testing.T) {
	s := newSpanfold(t)
	out, code := s.run("query", "calls")
	assert.Equal(t, 1, code)
	assert.Contains(t, out, "nothing is stored there yet")
	assert.NoFileExists(t, s.database)

	s.start()
	day := newShopDay(2500)
	for body := range day.Bodies() {
		s.postEvents(string(body))
	}
	s.postEvents(metadataLine, `{"log":{"message":"a bell\u0007 and\ttabs"}}`)
	s.stop()

	for _, question := range day.Questions() {
		args := []string{"query", question.Route, "--format", "json"}
		for name := range question.Parameters {
			args = append(args, name+"="+question.Parameters.Get(name))
		}
		out, code = s.run(args...)
		require.Zero(t, code, out)
		assert.NoError(t, question.Check([]byte(out)))
	}

	failures := day.Truth.Calls[shop.Dependency{Caller: shop.Payments, Callee: shop.CardProcessor}]
	for args, want := range map[string]string{
		"requests a.labels.order_id=" + day.Truth.FirstOrder:     `POST /checkout .* storefront +` + day.Truth.FirstOrderTrace,
		"requests f.http_status=5xx columns=http_status limit=1": `^http_status\n502\n.*There are more`,
		"requests f.service_name=none":                           "^Nothing was found",
		"statistics by=a.labels.plan":                            `(?m)^gold +\d`,
		"calls":                                                  fmt.Sprintf(`payments +cards.example +%d +%d `, failures.Count, failures.Failed),
		"logs q=bell":                                            `a bell\\a and\\ttabs`,
		"errors":                                                 fmt.Sprintf(`(?m)^%d +payments +GatewayError`, failures.Failed),
		"services":                                               `(?m)^storefront +2,500 `,
		"explain select=failed f.service_name=payments":          `(?m)^a.host.name=payments-2 +100% `,
	} {
		out, code = s.run(strings.Fields("query " + args + " range=26h")...)
		assert.Zero(t, code, out)
		assert.Regexp(t, want, out, args)
	}

	for args, want := range map[string]string{
		"":                        "query takes one of",
		"cals":                    "did you mean calls?",
		"calls statement":         "as name=value",
		"calls rnge=1h":           "did you mean range?",
		"calls by=host":           "by callee or by statement",
		"errors f.failed=true":    "has no parameter",
		"requests f.failed=maybe": "yes or no",
		"calls --format xml":      "--format is table or json",
	} {
		out, code = s.run(strings.Fields("query " + args)...)
		assert.Equal(t, 1, code, args)
		assert.Contains(t, out, want)
	}
}

// doubleTraces copies all traces of a database in the first release's format, as if that release had stored them.
func (s *spanfold) doubleTraces(times int) {
	driver := "sqlite"
	if strings.Contains(s.database, "://") {
		driver = "pgx"
	}
	db, err := sql.Open(driver, s.database)
	require.NoError(s.t, err)
	defer func() { require.NoError(s.t, db.Close()) }()
	for range times {
		var last int
		require.NoError(s.t, db.QueryRow("SELECT max(id) FROM spanfold_traces").Scan(&last))
		for table, change := range map[string]string{
			"spanfold_traces": "id = id + %[1]d, trace_id = substr('" + strings.Repeat("0", 32) + "' || (id + %[1]d), length('' || (id + %[1]d)) + 1)",
			"spanfold_spans":  "trace = trace + %d",
			"spanfold_rows_1": "spanfold_trace = spanfold_trace + %d",
		} {
			_, err = db.Exec(fmt.Sprintf("CREATE TEMP TABLE copies AS SELECT * FROM %[1]s; UPDATE copies SET %[2]s; INSERT INTO %[1]s SELECT * FROM copies; DROP TABLE copies",
				table, fmt.Sprintf(change, last)))
			require.NoError(s.t, err)
		}
	}
	_, err = db.Exec("DELETE FROM spanfold_marks; INSERT INTO spanfold_marks (chunk, marked_at) SELECT DISTINCT id / 4096, 0 FROM spanfold_traces")
	require.NoError(s.t, err)
}

// callsAnswer is what the upgrade's test needs of /api/v1/calls.
type callsAnswer struct {
	Unsummarized int
	Notes        []string
	Calls        []struct {
		Type        string
		StoredCount int `json:"stored_count"`
	}
}

func TestReleasedDatabaseGetsItsSummariesInTheBackground(t *testing.T) {
	const allTime = "?from=2026-01-01&to=2030-01-01"
	folder := repoPath(t, releases+"/1")
	for _, kind := range databaseKinds {
		saved, err := filepath.Glob(filepath.Join(folder, kind.name+".gz"))
		require.NoError(t, err)
		if len(saved) == 0 {
			continue // that release had no such backend
		}
		t.Run(kind.name, func(t *testing.T) {
			s := kind.install(t, folder)
			s.set("extensions.viewer.query_timeout", patience.String())
			kind.restore(s, readGzip(t, saved[0]))
			s.doubleTraces(10)
			// The release counted these itself.
			requests := s.query(t, "SELECT count(*) FROM requests")[0]
			databaseCalls := s.query(t, "SELECT sum(db_calls) FROM requests")[0]
			calls := func(t require.TestingT) (answer callsAnswer) {
				require.NoError(t, json.Unmarshal(s.askViewer(t, "/api/v1/calls"+allTime), &answer))
				return answer
			}
			assertStatistics := func() {
				var answer struct {
					Total struct {
						Count int
						P95   float64
					}
				}
				require.NoError(t, json.Unmarshal(s.askViewer(t, "/api/v1/statistics"+allTime), &answer))
				assert.Equal(t, requests, strconv.Itoa(answer.Total.Count))
				p95, err := strconv.ParseFloat(s.query(t, fmt.Sprintf("SELECT duration_ms FROM requests ORDER BY 1 LIMIT 1 OFFSET %d", answer.Total.Count*95/100))[0], 64)
				require.NoError(t, err)
				assert.InEpsilon(t, p95, answer.Total.P95, 0.01)
			}

			s.start()
			first := calls(t)
			require.Positive(t, first.Unsummarized, "it is ready before the work is done")
			assert.Contains(t, strings.Join(first.Notes, " "), "not summarized yet")
			eventually(t, func(c *assert.CollectT) { assert.Less(c, calls(c).Unsummarized, first.Unsummarized) })
			s.kill()
			assert.Contains(t, s.output(), "Summarizing")

			s.start()
			assertStatistics()
			eventually(t, func(c *assert.CollectT) { assert.Zero(c, calls(c).Unsummarized) })
			last, counted := calls(t), 0
			for _, call := range last.Calls {
				if call.Type == "database" {
					counted += call.StoredCount
				}
			}
			assert.Equal(t, databaseCalls, strconv.Itoa(counted))
			assert.Empty(t, last.Notes)
			assertStatistics()
			s.stop()
		})
	}
}
