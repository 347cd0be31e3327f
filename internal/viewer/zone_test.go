package viewer

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/plog"
)

func (v *testViewer) getInZone(zone, path string) testAnswer {
	request := v.request(http.MethodGet, path, nil)
	request.AddCookie(&http.Cookie{Name: "spanfold_zone", Value: zone})
	return v.do(request)
}

func TestPagesShowTimesInTheReadersZone(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	v.writeLogRecord("shop", 1, plog.SeverityNumberError, "failed", nil)
	const hour = "/requests?from=2026-03-01T12:00&to=2026-03-01T13:00"
	for path, wanted := range map[string][]string{
		hour: {"<option>Asia/Kolkata<", ">2026-03-01 17:30:02.000<", "2026-03-01 17:30 – 18:30 IST", `value="2026-03-01T17:30:00"`,
			">18:00</text>", "<title>2026-03-01 17:30 – 17:31 IST", `href="/requests?from=2026-03-01T12:00:00Z&amp;to=2026-03-01T12:01:00Z"`},
		hour + "&f.start_time=>2026-03-01T12:00:03Z": {"<strong>2026-03-01 17:30:03.000<", "1 request"},
		"/traces/2":           {"2026-03-01 17:30:02.000 IST", ">2026-03-01 17:30:02.000<"},
		"/errors?" + noonHour: {"2020-03-01 17:31:00"},
		"/api/v1" + hour:      {`"start_time":"2026-03-01T12:00:02Z"`},
		"/requests?range=15m": {"The newest is from 2026-03-01 17:30:04 IST"},
	} {
		page := v.getInZone("Asia/Kolkata", path).body
		for _, text := range wanted {
			assert.Contains(t, page, text, path)
		}
	}
	for _, zone := range []string{"UTC", "Local", "Mars/Olympus", ""} {
		page := v.getInZone(zone, hour).body
		assert.Contains(t, page, "<option>UTC<", zone)
		assert.Contains(t, page, ">2026-03-01 12:00:02.000<", zone)
	}
}

func TestFormsTakeLocalTimesAndLeadToAddressesInUTC(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	for path, want := range map[string]string{
		"/services/a%2Fb?q=x&local_from=2026-03-29T01:00&local_to=2026-03-29T04:00:30": "/services/a%2Fb?from=2026-03-29T00:00:00Z&q=x&to=2026-03-29T02:00:30Z",
		"/requests?column=start_time&operator=%3E&value=2026-03-01+13:00:02.500":       "/requests?f.start_time=%3E2026-03-01T12:00:02.5Z",
		"/requests?column=url_path&operator=%3D&value=2026-03-01":                      "/requests?f.url_path=2026-03-01",
	} {
		assert.Equal(t, want, v.getInZone("Europe/Vienna", path).header.Get("Location"))
	}
}
