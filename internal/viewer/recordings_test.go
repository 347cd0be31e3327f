package viewer

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

const recordingOfAnn = `{"application":"Library","tier":"Web","filter":"ann","level":"debug","duration":"1h"}`

func (v *testViewer) postRecording(path, body string) testAnswer {
	request := v.request(http.MethodPost, path, strings.NewReader(body))
	if !strings.HasPrefix(path, "/api/") {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	return v.do(request)
}

func (v *testViewer) mustStartRecording(body string) (started api.Session) {
	answer := v.postRecording("/api/v1/recordings", body)
	require.Equal(v.tb, http.StatusCreated, answer.status, answer.body)
	require.NoError(v.tb, json.Unmarshal([]byte(answer.body), &started))
	return started
}

// writeRecorded stores requests of Library/Web that are named by their number. Every three start together.
func (v *testViewer) writeRecorded(id string, requests int, filterValues ...any) {
	traces := ptrace.NewTraces()
	rs := traces.ResourceSpans().AppendEmpty()
	require.NoError(v.tb, rs.Resource().Attributes().FromRaw(map[string]any{
		"service.name": "Library/Web", "service.namespace": "Library", attrs.TierName: "Web", attrs.FilterValues: filterValues,
	}))
	spans := rs.ScopeSpans().AppendEmpty().Spans()
	for i := range requests {
		span := spans.AppendEmpty()
		span.SetTraceID(pcommon.TraceID{1, byte(len(filterValues)), byte(i >> 8), byte(i)})
		span.SetSpanID(pcommon.SpanID{0xff, 1})
		span.SetName("<b>" + strconv.Itoa(i))
		span.SetStartTimestamp(pcommon.Timestamp(1e18 + i/3))
		span.SetEndTimestamp(span.StartTimestamp() + 2e6)
		span.Attributes().PutEmptySlice(attrs.Sessions).AppendEmpty().SetStr(id)
	}
	require.NoError(v.tb, v.store.WriteTraces(v.tb.Context(), traces))
}

func TestRecordingIsStartedListedPagedAndStopped(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		started := v.mustStartRecording(recordingOfAnn)
		assert.Equal(t, api.Running, started.State)
		assert.EqualValues(t, 70, started.Level)
		assert.WithinDuration(t, started.Started.Add(time.Hour), started.Until, time.Second)
		assert.Equal(t, http.StatusConflict, v.postRecording("/api/v1/recordings", recordingOfAnn).status)
		other := v.mustStartRecording(`{"application":"Library","filter":"bob","level":65}`)
		const requests = storage.MaxRecordedCount + 1
		v.writeRecorded(started.ID, requests)
		v.writeRecorded(other.ID, 2, "bob")

		var names []string
		for before, pages := "", 0; pages == 0 || before != ""; pages++ {
			var page api.RecordingDetail
			v.getJSON("/api/v1/recordings/"+started.ID+"?before="+before, &page)
			for _, request := range page.Requests {
				names = append(names, request.Name)
			}
			before = page.Next
			require.LessOrEqual(t, len(names), requests)
		}
		require.Len(t, names, requests)
		for i, name := range names {
			require.Equal(t, "<b>"+strconv.Itoa(requests-1-i), name)
		}
		page := v.page("/recordings/" + started.ID)
		assert.Contains(t, page, `<a href="/traces/010003e8000000000000000000000000?span=ff01000000000000">&lt;b&gt;1000</a>`)
		assert.Contains(t, page, `rel="next"`)

		assert.Contains(t, v.postRecording("/api/v1/recordings/"+other.ID+"/stop", "").body, `"state":"stopped"`)
		var list api.RecordingList
		v.getJSON("/api/v1/recordings", &list)
		require.Len(t, list.Recordings, 2)
		started.Recorded, started.Capped = storage.MaxRecordedCount, true
		assert.Equal(t, started, list.Recordings[0])
		assert.Equal(t, 2, list.Recordings[1].Recorded)

		assert.Equal(t, http.StatusBadRequest, v.get("/api/v1/recordings/"+started.ID+"?before=x").status)
		assert.Equal(t, http.StatusNotFound, v.get("/recordings/%00").status)
		assert.Equal(t, http.StatusNotFound, v.postRecording("/recordings/rec-000000000000/stop", "").status)
	})
}

func TestRecordingsOfferTheApplicationsSeen(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		assert.Contains(t, v.page("/recordings"), "No app.telemetry application")
		v.writeRecorded("", 1, "bob")
		v.writeRecorded("", 1, "bob", `<i>&"`, 7)
		for _, resource := range []map[string]any{
			{"service.name": "shop", "service.namespace": "shop", "telemetry.sdk.name": "opentelemetry"},
			{"service.name": "cart", "service.namespace": "shop"},
			{"service.name": "Batch", "service.namespace": "Batch"},
		} {
			traces := ptrace.NewTraces()
			rs := traces.ResourceSpans().AppendEmpty()
			require.NoError(t, rs.Resource().Attributes().FromRaw(resource))
			rs.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
			require.NoError(t, v.store.WriteTraces(t.Context(), traces))
		}
		assert.JSONEq(t, `{"truncated":false,"applications":[{"name":"Batch","tier":"","filter_values":[]},
			{"name":"Library","tier":"Web","filter_values":["<i>&\"","bob"]}]}`, v.page("/api/v1/applications"))
		page := v.page("/recordings?application=Library&filter=bob")
		assert.Contains(t, page, `href="/recordings?application=Library&amp;filter=bob&amp;tier=Web"`)
		assert.Contains(t, page, `name="filter" value="bob"`)
		assert.NotContains(t, page, "<i>")
	})
}

func TestRecordingFormsRedirectOrKeepWhatWasTyped(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	form := url.Values{"application": {"Library "}, "filter": {"<script>"}, "level": {"loud"}}
	refused := v.postRecording("/recordings", form.Encode())
	assert.Equal(t, http.StatusBadRequest, refused.status)
	assert.Contains(t, refused.body, "level must be")
	assert.Contains(t, refused.body, `name="filter" value="&lt;script&gt;"`)

	form.Set("level", "DEBUG")
	foreign := v.request(http.MethodPost, "/api/v1/recordings", strings.NewReader(recordingOfAnn))
	foreign.Header.Set("Origin", "https://other.example")
	assert.Equal(t, http.StatusForbidden, v.do(foreign).status)
	assert.Contains(t, v.page("/api/v1/recordings"), `"recordings":[]`)

	answer := v.postRecording("/recordings", form.Encode())
	require.Equal(t, http.StatusSeeOther, answer.status, answer.body)
	address := answer.header.Get("Location")
	assert.Contains(t, v.page(address), "<dd>Library</dd>")
	assert.Contains(t, v.page("/recordings"), `action="`+address+`/stop"`)
	assert.Equal(t, address, v.postRecording(address+"/stop", "").header.Get("Location"))
	for _, path := range []string{address, "/recordings"} {
		assert.Contains(t, v.page(path), ">stopped<")
		assert.NotContains(t, v.page(path), "<script>")
	}
}

func TestBadRecordingsAreRefusedWithTheCause(t *testing.T) {
	database := sqliteFile(t)
	v := startViewer(t, database, patience)
	const valid = `{"application":"a","filter":"b"`
	for body, want := range map[string]string{
		``:                           "must give application",
		`[]`:                         "must give application",
		`{"filter":"b"}`:             "application must be set",
		`{"application":"a"}`:        "filter must be set",
		valid + `,"speed":1}`:        "unknown field",
		valid + `,"level":256}`:      "level must be",
		valid + `,"duration":60}`:    "duration must be a string",
		valid + `,"duration":"8d"}`:  "duration must be from",
		valid + `,"duration":"1ms"}`: "duration must be from",
		valid + `,"tier":"\u0000"}`:  "without NUL",
		valid + `}{}`:                "one JSON object",
		valid + `}`:                  "Nothing is stored yet",

		valid + `,"tier":"` + strings.Repeat("ä", 1025) + `"}`:                    "1024 characters",
		valid + `,"tier":"` + strings.Repeat("a", params.MaxRecordingBody) + `"}`: "64 KiB",
	} {
		answer := v.postRecording("/api/v1/recordings", body)
		assert.Equal(t, 4, answer.status/100, want)
		assert.Contains(t, answer.body, want)
	}
	assert.NoFileExists(t, database)
}
