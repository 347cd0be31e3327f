package viewer

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
)

const noonHour = "from=2020-03-01T12:00:00Z&to=2020-03-01T13:00:00Z"

func pastNoon(minutes float64) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(time.Date(2020, 3, 1, 12, 0, 0, 0, time.UTC).Add(time.Duration(minutes * float64(time.Minute))))
}

func (v *testViewer) writeLogRecord(service string, minute float64, severity plog.SeverityNumber, body string, attributes map[string]any) {
	logs := plog.NewLogs()
	rl := logs.ResourceLogs().AppendEmpty()
	rl.Resource().Attributes().PutStr("service.name", service)
	log := rl.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	log.SetTimestamp(pastNoon(minute))
	log.SetSeverityNumber(severity)
	log.SetTraceID(pcommon.TraceID{15: 1})
	log.Body().SetStr(body)
	if attributes["elastic.id"] != nil {
		log.SetEventName("exception")
	}
	require.NoError(v.tb, log.Attributes().FromRaw(attributes))
	require.NoError(v.tb, v.store.WriteLogs(v.tb.Context(), logs))
}

func (v *testViewer) errorGroups(parameters string) (lines []string, groups []storage.ErrorGroup) {
	var list api.ErrorList
	v.getJSON("/api/v1/errors?"+noonHour+parameters, &list)
	for _, g := range list.Groups {
		lines = append(lines, fmt.Sprintf("%s|%s|%s|%d", g.Service, g.Type, g.Pattern, g.Count))
	}
	return lines, list.Groups
}

func TestErrorsAreGrouped(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		long := strings.Repeat("at <b>main.go:12\n", 10)
		for _, minute := range []float64{-30, 1, 2, 2, 59} { // one is sent twice
			v.writeLogRecord("shop", minute, plog.SeverityNumberError, "", map[string]any{
				"elastic.id": fmt.Sprint(minute), "exception.type": "NotFound",
				"exception.message": fmt.Sprintf("<i>order %v", minute+100), "exception.stacktrace": long,
			})
		}
		v.writeLogRecord("shop", 5, plog.SeverityNumberFatal, "disk 100% full", nil)
		v.writeLogRecord("web", 6, plog.SeverityNumberWarn, "retrying", map[string]any{"exception.message": "timeout", "exception.stacktrace": "at f"})
		v.writeLogRecord("web", 7, plog.SeverityNumberWarn, "no error", nil)
		v.writeLogRecord("web", 60, plog.SeverityNumberError, "too late", nil)
		traces := ptrace.NewTraces()
		event := addServiceSpan(t, traces, "cart", 1, 0, ptrace.SpanKindServer, nil).Events().AppendEmpty()
		event.SetName("exception")
		event.SetTimestamp(pastNoon(3))
		event.Attributes().PutStr("exception.type", "KeyError")
		for range 2 {
			require.NoError(t, v.store.WriteTraces(t.Context(), traces))
		}

		lines, groups := v.errorGroups("")
		require.Equal(t, []string{"shop|NotFound|<i>order #|3", "web||timeout|1", "shop||disk #% full|1", "cart|KeyError||1"}, lines)
		assert.Equal(t, pastNoon(-30).AsTime(), groups[0].FirstSeen)
		assert.Equal(t, pastNoon(59).AsTime(), groups[0].LastSeen)
		assert.Equal(t, []int64{0: 2, 23: 1}, groups[0].Trend)
		assert.Equal(t, "<i>order 159", groups[0].Latest.Message)
		lines, _ = v.errorGroups("&service=web")
		assert.Equal(t, []string{"web||timeout|1"}, lines)
		lines, _ = v.errorGroups("&q=%25+FULL")
		assert.Equal(t, []string{"shop||disk #% full|1"}, lines)

		lines, _ = v.errorGroups("&q=ORDER+101")
		assert.Equal(t, []string{"shop|NotFound|<i>order #|3"}, lines)
		lines, _ = v.errorGroups("&q=order+70")
		assert.Empty(t, lines, "that message is outside the range")

		for i, stack := range []string{long, "at f", ""} {
			var group api.ErrorDetail
			v.getJSON("/api/v1/errors/"+groups[i].ID+"?"+noonHour, &group)
			require.Len(t, group.Occurrences, int(groups[i].Count))
			assert.Equal(t, stack, group.Occurrences[0].Stack)
		}
		list, page := v.page("/errors?"+noonHour), v.page("/errors/"+groups[0].ID+"?"+noonHour)
		assert.Contains(t, list, "&lt;i&gt;order #")
		assert.Contains(t, list, "?span=0000000000000001")
		assert.Contains(t, page, "at &lt;b&gt;main.go:12")
		assert.Contains(t, page, `href="/traces/00000000000000000000000000000001"`)
		assert.Contains(t, v.page("/errors/"+groups[0].ID), "to=2020-03-01T13:00:00Z", "a link to when it last occurred")
		assert.Contains(t, v.page("/errors"), "No errors in this range")
		assert.Equal(t, http.StatusNotFound, v.get("/errors/nonsense").status)
		assert.Equal(t, http.StatusBadRequest, v.get("/errors?q=%00").status)
	})
}

func TestErrorListSaysWhenItIsCut(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	traces := ptrace.NewTraces()
	events := addServiceSpan(t, traces, "shop", 1, 0, ptrace.SpanKindServer, nil).Events()
	for i := range storage.MaxErrorGroups + 1 {
		event := events.AppendEmpty()
		event.SetName("exception")
		event.Attributes().PutStr("exception.type", fmt.Sprint("E", i))
	}
	require.NoError(t, v.store.WriteTraces(t.Context(), traces))
	assert.Contains(t, v.page("/errors?"+noonHour), "There are more groups than these 100")
}
