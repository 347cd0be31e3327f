package api

import (
	"cmp"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/spanfold/spanfold/internal/health"
)

// StatusFinding is one answer to the question why there is no data.
type StatusFinding struct {
	Level Level  `json:"level"`
	Text  string `json:"text"`
}

// Level says how grave a finding is.
type Level string

// The levels, the gravest first.
const (
	LevelError   Level = "error"
	LevelWarning Level = "warning"
	LevelInfo    Level = "info"
	LevelOK      Level = "ok"
)

const (
	// recently is how long a refusal stays a finding, and how long senders may be silent without one.
	recently          = 15 * time.Minute
	maxSenderFindings = 5
	// clockTolerance is above the drift of clocks that are kept in time at all.
	clockTolerance = 5 * time.Minute
	// usualRange is the one that pages open with.
	usualRange = time.Hour
)

// diagnosis follows the data's way backwards, from the page to the sender.
type diagnosis struct {
	Status
	now time.Time
}

func diagnose(status Status, endpoints []string, now time.Time) []StatusFinding {
	d := &diagnosis{Status: status, now: now}
	d.checkDatabase()
	d.checkStores()
	d.checkSenders()
	takesData := len(endpoints) > 0 || len(d.Senders) > 0 || len(d.Stores) > 0
	if takesData {
		d.checkArrival(endpoints)
	} else {
		d.checkArrivalElsewhere()
	}
	if len(d.Findings) == 0 {
		d.add(LevelOK, "Data arrives and is stored. If a page is empty, widen its time range or remove its filters.")
	}
	order := []Level{LevelError, LevelWarning, LevelInfo, LevelOK}
	slices.SortStableFunc(d.Findings, func(a, b StatusFinding) int { return slices.Index(order, a.Level) - slices.Index(order, b.Level) })
	return d.Findings
}

func (d *diagnosis) add(level Level, format string, values ...any) {
	d.Findings = append(d.Findings, StatusFinding{Level: level, Text: fmt.Sprintf(format, values...)})
}

func (d *diagnosis) ago(t time.Time) string {
	return humanize.RelTime(t, d.now.Add(time.Second), "ago", "from now") // never just "now"
}

func (d *diagnosis) checkDatabase() {
	db := d.Database
	switch {
	case db.Error != "":
		d.add(LevelError, "The viewer cannot read its database: %s.", db.Error)
	case db.Empty:
		d.add(LevelWarning, "No Spanfold has written to %s. Is that the database of the sql exporter?", db.Location)
	case db.NewestRequest.IsZero() && !db.NewestArrival.IsZero():
		d.add(LevelWarning, "Data is stored, but no request. A request appears once its transaction or root span has ended and arrived; "+
			"logs, metrics and spans below a missing root make none.")
	case db.NewestRequest.After(d.now.Add(clockTolerance)):
		d.add(LevelWarning, "The newest request starts %s, so no recent time range has it. Check its sender's clock.", d.ago(db.NewestRequest))
	case !db.NewestRequest.IsZero() && d.now.Sub(db.NewestRequest) > usualRange:
		d.add(LevelInfo, "The newest request started %s, by its sender's clock. Choose a time range that reaches back so far.", d.ago(db.NewestRequest))
	}
	if db.Rejected > 0 {
		d.add(LevelWarning, "Records that the database has rejected: %d. The command “spanfold rejected list” says why.", db.Rejected)
	}
}

func (d *diagnosis) checkStores() {
	for _, store := range d.Stores {
		if store.Failure != "" {
			outcome := "Senders are refused, and Elastic agents do not send again."
			if store.Queued {
				outcome = "It waits in the exporter's queue, until that is full."
			}
			d.add(LevelError, "The exporter %s cannot store data: %s. %s", store.Exporter, store.Failure, outcome)
		}
		for _, warning := range store.Warnings {
			d.add(LevelWarning, "%s.", warning)
		}
	}
	readsOwn := slices.ContainsFunc(d.Stores, func(store health.StoreStatus) bool { return store.Database == d.Database.Location })
	if len(d.Stores) > 0 && !readsOwn {
		d.add(LevelWarning, "This process writes to %s, but its viewer reads %s. Unless that is a replica, give both the same database.",
			d.Stores[0].Database, d.Database.Location)
	}
}

func (d *diagnosis) checkSenders() {
	refused := slices.DeleteFunc(slices.Clone(d.Senders), func(s health.SenderStatus) bool { return d.now.Sub(s.ProblemAt) > recently })
	slices.SortStableFunc(refused, func(a, b health.SenderStatus) int { return b.ProblemAt.Compare(a.ProblemAt) })
	for _, sender := range refused[:min(len(refused), maxSenderFindings)] {
		d.add(LevelWarning, "Data from %s was refused by %s, %s: %s.",
			cmp.Or(sender.Service, sender.Client, "an unnamed sender"), sender.Receiver, d.ago(sender.ProblemAt), sender.Problem)
	}
	if more := len(refused) - maxSenderFindings; more > 0 {
		d.add(LevelWarning, "Further senders that were refused lately: %d.", more)
	}
}

func (d *diagnosis) checkArrival(endpoints []string) {
	// A store may also get its data from a receiver that counts no senders, such as Kafka's.
	var last time.Time
	for _, sender := range d.Senders {
		last = later(last, sender.LastSeen)
	}
	for _, store := range d.Stores {
		last = later(last, store.LastCommit)
	}
	switch {
	case last.IsZero():
		d.add(LevelWarning, "Nothing has reached this process since it started %s.%s", d.ago(d.Since), addressHint(endpoints))
	case d.now.Sub(last) > recently:
		d.add(LevelWarning, "The last data reached this process %s.", d.ago(last))
	}
	if len(d.Stores) == 0 {
		d.add(LevelInfo, "This process has no sql exporter, so what it takes shows here only if another one stores it.")
	}
}

func (d *diagnosis) checkArrivalElsewhere() {
	db := d.Database
	switch {
	case db.Error != "" || db.Empty:
	case !db.NewestArrival.IsZero() && d.now.Sub(db.NewestArrival) > recently:
		d.add(LevelWarning, "The last data reached the database %s.", d.ago(db.NewestArrival))
	case db.NewestArrival.IsZero() && db.NewestRequest.IsZero():
		d.add(LevelWarning, "The database has no data: none has arrived, or retention has deleted it.")
	}
	d.add(LevelInfo, "This process only shows the database. Senders and refusals are in the status, log and metrics of the Spanfold that takes the data.")
}

func addressHint(endpoints []string) string {
	if len(endpoints) == 0 {
		return ""
	}
	hint := " It listens on " + strings.Join(endpoints, ", ") + "."
	beyondLoopback := slices.ContainsFunc(endpoints, func(endpoint string) bool {
		host, _, _ := net.SplitHostPort(endpoint)
		return host != "localhost" && !net.ParseIP(host).IsLoopback()
	})
	if !beyondLoopback {
		hint += " Other machines and containers cannot reach that: set SPANFOLD_HOST=0.0.0.0 for them."
	}
	return hint + " Elastic agents end a request, and OpenTelemetry SDKs send a batch, only every 5 to 10 seconds."
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
