package viewer

import (
	"encoding/binary"
	"fmt"
	"html"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/viewer/api"
)

const (
	ordersDefinition = `
when: "true"
columns:
  - {name: state, from: root, value: 'span.attributes["state"]', type: integer, dimension: true, format: 'enum:1:open;2:closed'}
  - {name: group by, from: root, value: 'span.attributes["note"]', dimension: true}
  - {name: amount, from: root, value: 'span.attributes["amount"]', type: integer, measure: [count, max]}
`
	statisticsHour = "from=2026-03-01T12:00:20Z&to=2026-03-01T12:59:20Z"
)

// countedRequest starts some minutes after noon.
type countedRequest struct {
	minute, ms int
	name       string
	failed     bool
	attributes map[string]any
}

func statisticsViewer(t *testing.T, database string, requests ...countedRequest) *testViewer {
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "orders.yaml"), []byte(ordersDefinition), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "plain.yaml"), []byte(`when: "true"`), 0o600))
	v := newTestViewer(t, database, folder)
	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	for i, request := range requests {
		var id pcommon.TraceID
		binary.BigEndian.PutUint64(id[:], uint64(i+1))
		span, start := spans.AppendEmpty(), time.Date(2026, 3, 1, 12, request.minute, 0, 0, time.UTC)
		span.SetTraceID(id)
		span.SetSpanID(pcommon.SpanID{1})
		span.SetName(request.name)
		span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
		span.SetEndTimestamp(pcommon.NewTimestampFromTime(start.Add(time.Duration(request.ms) * time.Millisecond)))
		if request.failed {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
		require.NoError(t, span.Attributes().FromRaw(request.attributes))
	}
	require.NoError(t, v.store.WriteTraces(t.Context(), traces))
	return v
}

// maxStatisticsValues is the most values that an answer lists.
const maxStatisticsValues = 200

// statisticsJSON is api.Breakdown as a client decodes it.
type statisticsJSON struct {
	From, To    time.Time
	StepSeconds int64 `json:"step_seconds"`
	By          string
	Total       totalsJSON
	Series      []totalsJSON
	Values      []struct {
		Value any
		Label string
		totalsJSON
		Series []totalsJSON
	}
	Truncated bool
}

type totalsJSON api.Totals

func (v *testViewer) statistics(query string) (answer statisticsJSON) {
	v.tb.Helper()
	v.getJSON("/api/v1/statistics?"+statisticsHour+query, &answer)
	return answer
}

func (t totalsJSON) words() string {
	words := fmt.Sprint(t.Count)
	for _, x := range []*float64{t.Weighted, t.Sum, t.Mean, t.Min, t.Max} {
		if x == nil {
			words += " -"
		} else {
			words += fmt.Sprint(" ", *x)
		}
	}
	return words
}

func (s statisticsJSON) words() (values []string) {
	for _, value := range s.Values {
		values = append(values, value.Label+": "+value.words())
	}
	return values
}

func TestStatisticsOverTimeAndByValue(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := statisticsViewer(t, database,
			countedRequest{minute: 0, ms: 10, name: "a", attributes: map[string]any{"state": 1, "amount": 4}},
			countedRequest{minute: 9, ms: 20, name: "a", attributes: map[string]any{"state": 1}},
			countedRequest{minute: 20, ms: 60, name: "a", failed: true, attributes: map[string]any{"state": 2, "amount": 8}},
			countedRequest{minute: 59, ms: 50, name: "b", attributes: map[string]any{"elastic.sample_rate": 0.25}},
			countedRequest{minute: -1, name: "before"}, countedRequest{minute: 60, name: "after"})

		all := v.statistics("&by=request_name")
		assert.Equal(t, "12:00 13:00 60", fmt.Sprint(all.From.Format("15:04 "), all.To.Format("15:04 "), all.StepSeconds))
		assert.Equal(t, "4 7 140 35 10 60", all.Total.words())
		assert.Equal(t, []string{"a: 3 3 90 30 10 60", "b: 1 4 50 50 50 50"}, all.words())
		require.Len(t, all.Series, 60)
		assert.Equal(t, "1 1 20 20 20 20", all.Series[9].words())
		assert.Equal(t, "0 0 - - - -", all.Series[1].words())
		assert.Equal(t, "1 1 60 60 60 60", all.Values[0].Series[20].words())
		assert.Equal(t, "1 4 50 50 50 50", all.Values[1].Series[59].words())
		assert.Equal(t, "b", v.statistics("&by=request_name&sort=mean").Values[0].Value)

		var week statisticsJSON
		v.getJSON("/api/v1/statistics?from=2026-03-01T12:25:00Z&range=7d", &week)
		assert.Equal(t, "12:00 7200 5 8 140 28 0 60", fmt.Sprint(week.From.Format("15:04 "), week.StepSeconds, " ", week.Series[0].words()))

		failures := v.statistics("&by=failed&f.request_name=a")
		assert.Equal(t, []string{"no: 2 2 30 15 10 20", "yes: 1 1 60 60 60 60"}, failures.words())
		assert.Equal(t, true, failures.Values[1].Value)
		assert.EqualValues(t, 1, failures.Values[1].Series[20].Count)
		assert.Equal(t, "environment", v.statistics("&f.service_name=null").By)

		assert.Equal(t, []string{"closed: 1 1 8 8 - 8", "open: 2 2 4 4 - 4", "(none): 1 4 - - - -"}, v.statistics("&pool=orders&sort=mean").words())
		assert.Equal(t, "4 7 - - - -", v.statistics("&pool=plain").Total.words())
		assert.Contains(t, v.page("/statistics?pool=plain&"+statisticsHour), "no dimension")

		assert.Contains(t, v.page("/statistics?"+statisticsHour), "Weighted counts")
		assert.NotContains(t, v.page("/statistics?f.request_name=a&"+statisticsHour), "Weighted")
		assert.Contains(t, v.page("/statistics?f.request_name=c&"+statisticsHour), "No requests match")
	})
}

func TestStatisticsLinksFindWhatTheyCount(t *testing.T) {
	links := regexp.MustCompile(`class="value [^"]*" href="([^"]*)"(?s:.*?)class="drill" href="([^"]*)"[^>]*>(\d+)<`)
	eachDatabase(t, func(t *testing.T, database string) {
		var requests []countedRequest
		for i, note := range []any{nil, "", "null", "(none)", ">5", "=", "it's & + #1", "<b>bold</b>", " padded "} {
			for n := range i + 1 {
				attributes := map[string]any{"note": note}
				if n > 0 {
					attributes["state"] = n%3 + 1
				}
				requests = append(requests, countedRequest{minute: n, failed: n == 2, attributes: attributes})
			}
		}
		v := statisticsViewer(t, database, requests...)
		for view, values := range map[string]int{"pool=orders&by=group+by": 9, "pool=orders&by=state": 4, "by=failed": 2, "by=environment": 1} {
			page := v.page("/statistics?" + view + "&" + statisticsHour)
			assert.NotContains(t, page, "<b>")
			rows := links.FindAllStringSubmatch(page, -1)
			require.Len(t, rows, values, view)
			for _, row := range rows {
				var filtered statisticsJSON
				v.getJSON("/api/v1"+html.UnescapeString(row[1]), &filtered)
				assert.Equal(t, row[3], fmt.Sprint(filtered.Total.Count), row[1])
				assert.NotContains(t, view, "by="+strings.ReplaceAll(filtered.By, " ", "+"), "the next dimension is shown")
				assert.Equal(t, row[3], fmt.Sprint(strings.Count(v.page(html.UnescapeString(row[2])), `href="/traces/`)), row[2])
			}
		}
	})
}

func TestStatisticsSayWhatTheyCut(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		requests := make([]countedRequest, 2*maxStatisticsValues+5)
		for i := range requests {
			requests[i] = countedRequest{name: fmt.Sprint("route ", i), attributes: map[string]any{"amount": math.MaxInt64}}
		}
		for _, frequent := range []int{99, 1, 99, 350, 350, 350} { // the database gives them first, in the middle and last
			requests = append(requests, requests[frequent])
			requests[len(requests)-1].minute = 10
		}
		v := statisticsViewer(t, database, requests...)
		answer := v.statistics("&by=request_name")
		for i, want := range []string{"route 350 1 3", "route 99 1 2", "route 1 1 1", "route 0 1 0", "route 10 1 0"} {
			value := answer.Values[i]
			assert.Equal(t, want, fmt.Sprint(value.Label, " ", value.Series[0].Count, " ", value.Series[10].Count))
		}
		assert.True(t, answer.Truncated)
		assert.Len(t, answer.Values, maxStatisticsValues)
		assert.EqualValues(t, len(requests), answer.Total.Count)
		assert.Contains(t, v.page("/statistics?by=request_name&"+statisticsHour), "Only the first 200 values")
		assert.InEpsilon(t, float64(math.MaxInt64), *v.statistics("&pool=orders").Total.Mean, 1e-9, "sums do not overflow")
	})
}

func TestStatisticsRefuseWhatThePoolLacks(t *testing.T) {
	v := statisticsViewer(t, sqliteFile(t))
	for query, cause := range map[string]string{
		"by=path":              "has no column",
		"by=a.":                "needs a key",
		"measure=failed":       "is no measure",
		"pool=plain&by=state":  "to split by",
		"pool=orders&sort=min": "They have [count mean max sum weighted_count failed p95]",
		"f.failed=perhaps":     "yes or no",
	} {
		answer := v.get("/api/v1/statistics?" + query)
		assert.Equal(t, http.StatusBadRequest, answer.status, query)
		assert.Contains(t, answer.body, cause)
	}
	assert.Equal(t, http.StatusNotFound, v.get("/statistics?pool=other").status)
	assert.Contains(t, v.page("/statistics?from=1970-01-01&to=2261-01-01"), "No requests")
}
