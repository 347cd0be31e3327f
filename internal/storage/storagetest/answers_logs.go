package storagetest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/storage"
)

// madeLog is a made-up log record. Its number decides its time, and so its place in an answer.
type madeLog struct {
	number                int
	service, text, tenant string
	severity              plog.SeverityNumber
	trace                 uint64
}

func (l madeLog) time() time.Duration { return time.Duration(l.number) * time.Minute }

func (l madeLog) body() string { return fmt.Sprintf("%s, order o-%d.", l.text, l.number) }

func (m *trafficMaker) log(number int) madeLog {
	return madeLog{
		number: number, service: oneOf(m, "front", "stock"), tenant: oneOf(m, "", "acme", "zeta"), trace: uint64(m.IntN(5)),
		text:     oneOf(m, "Payment FAILED", "payments are late", "failed_over to Zürich", "100% sure"),
		severity: oneOf(m, plog.SeverityNumberUnspecified, plog.SeverityNumberDebug, plog.SeverityNumberInfo2, plog.SeverityNumberWarn, plog.SeverityNumberFatal),
	}
}

func writeLogs(t *testing.T, writer storage.Writer, made []madeLog) {
	t.Helper()
	all := plog.NewLogs()
	for _, l := range made {
		logs, log := NewLog()
		resource := logs.ResourceLogs().At(0).Resource().Attributes()
		resource.PutStr("service.name", l.service)
		resource.PutStr("host.name", l.service+"-1")
		log.SetTimestamp(At(l.time()))
		log.SetSeverityNumber(l.severity)
		log.SetTraceID(TraceID(l.trace))
		log.Body().SetStr(l.body())
		log.Attributes().PutInt("number", int64(l.number))
		putUnlessEmpty(log.Attributes(), "tenant", l.tenant)
		logs.ResourceLogs().MoveAndAppendTo(all.ResourceLogs())
	}
	require.NoError(t, writer.WriteLogs(t.Context(), all))
}

func (suite) TestLogsAreFoundByWordsLevelsAndAttributes(t *testing.T, d *Database) {
	const records = 300
	m := newTrafficMaker(7)
	var made []madeLog
	for _, number := range m.Perm(records) { // they do not arrive in the order of their times
		made = append(made, m.log(number))
	}
	writer := d.Open("")
	writeLogs(t, writer, made[:records/2])
	d.summarize()
	writeLogs(t, writer, made[records/2:])
	last := made[records-1]
	slices.SortFunc(made, func(a, b madeLog) int { return b.number - a.number })

	words := func(text string) []string { return slices.Collect(storage.Words(text)) }
	attribute := func(key string, operator storage.Operator, value string) []storage.AttributeCondition {
		return []storage.AttributeCondition{{Key: key, Operator: operator, Value: value}}
	}
	searches := []struct {
		query  storage.LogQuery
		passes func(madeLog) bool
	}{
		{storage.LogQuery{}, func(madeLog) bool { return true }},
		{storage.LogQuery{Words: words(fmt.Sprint("o-", last.number, " order ", last.text))}, func(l madeLog) bool { return l == last }},
		{storage.LogQuery{Words: words("payment")}, func(l madeLog) bool { return l.text == "Payment FAILED" }},
		{storage.LogQuery{Words: words("Failed")}, func(l madeLog) bool { return strings.Contains(strings.ToLower(l.text), "failed") }},
		{storage.LogQuery{Words: words("ZÜRICH failed")}, func(l madeLog) bool { return strings.HasSuffix(l.text, "Zürich") }},
		{storage.LogQuery{Words: words("late sure")}, func(madeLog) bool { return false }},
		{storage.LogQuery{Severity: "info"}, func(l madeLog) bool { return l.severity >= plog.SeverityNumberInfo }},
		{storage.LogQuery{Severity: "error", Service: "stock"}, func(l madeLog) bool { return l.severity == plog.SeverityNumberFatal && l.service == "stock" }},
		{storage.LogQuery{TraceID: TraceID(3).String()}, func(l madeLog) bool { return l.trace == 3 }},
		{storage.LogQuery{Attributes: attribute("tenant", storage.Equal, "acme")}, func(l madeLog) bool { return l.tenant == "acme" }},
		{storage.LogQuery{Attributes: attribute("tenant", storage.Lacks, "ET")}, func(l madeLog) bool { return l.tenant != "zeta" }},
		{storage.LogQuery{Attributes: attribute("number", storage.Less, "20")}, func(l madeLog) bool { return l.number < 20 }},
		{storage.LogQuery{Attributes: attribute("host.name", storage.Equal, "front-1")}, func(l madeLog) bool { return l.service == "front" }},
		{storage.LogQuery{Range: storage.Range{From: Noon.Add(10 * time.Minute), To: Noon.Add(30 * time.Minute)}}, func(l madeLog) bool { return l.number >= 10 && l.number < 30 }},
	}
	d.freshAndSummarized(t, func(t *testing.T, reader storage.Reader) {
		for _, search := range searches {
			var want []string
			for _, l := range made {
				if search.passes(l) {
					want = append(want, fmt.Sprintln(Noon.Add(l.time()), l.service, l.body(), TraceID(l.trace), l.number))
				}
			}
			assert.Equal(t, want, readAllLogs(t, reader, search.query), "%+v", search.query)
		}
	})
}

// readAllLogs goes through the pages of a search, by default of all traffic.
func readAllLogs(t *testing.T, reader storage.Reader, query storage.LogQuery) (lines []string) {
	t.Helper()
	if query.Range.To.IsZero() {
		query.Range = allTraffic
	}
	for query.Limit = 120; ; query.Offset += query.Limit {
		page, err := reader.Logs(t.Context(), query)
		require.NoError(t, err)
		for _, l := range page.Logs {
			lines = append(lines, fmt.Sprintln(l.Time, l.Service, l.Body, l.TraceID, l.Attributes.AsRaw()["number"]))
		}
		if !page.More {
			return lines
		}
		require.Len(t, page.Logs, query.Limit)
	}
}
