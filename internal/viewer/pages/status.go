package pages

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/spanfold/spanfold/internal/viewer/api"
)

// StatusPage returns the handler of the page that says why there is no data.
func StatusPage(source api.StatusSource) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		return show(w, r, http.StatusOK, "status.html", statusView{source.Status(r.Context())})
	}
}

// Endpoints returns the listeners' addresses, sorted.
func (l Listeners) Endpoints() []string {
	var endpoints []string
	for _, listener := range l {
		endpoints = append(endpoints, listener.Endpoint)
	}
	slices.Sort(endpoints)
	return endpoints
}

type statusView struct{ api.Status }

// Class is the style of a finding's notice.
func (statusView) Class(level api.Level) string {
	return map[api.Level]string{api.LevelError: "bad", api.LevelWarning: "warn"}[level]
}

// Bytes words a size.
func (statusView) Bytes(n int64) string { return humanize.Bytes(uint64(max(n, 0))) }

// Seconds words a duration.
func (statusView) Seconds(s float64) string {
	const day = 24 * time.Hour
	d := time.Duration(s * float64(time.Second)).Round(time.Second)
	if d >= 2*day && d%day == 0 {
		return fmt.Sprintf("%d days", d/day)
	}
	return d.String()
}

// SettlingLag words how far background work is behind.
func (v statusView) SettlingLag() string {
	return v.Seconds(v.Database.SettlingLag(time.Now()).Seconds())
}
