package api

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/spanfold/spanfold/internal/health"
)

func TestEachReasonForNoDataIsTheFirstFinding(t *testing.T) {
	now := time.Now()
	alone := func(s *Status) { s.Stores, s.Senders = nil, nil }
	for want, change := range map[string]func(*Status){
		"Data arrives and is stored":                  func(*Status) {},
		"cannot read its database: refused":           func(s *Status) { s.Database.Error = "refused" },
		"No Spanfold has written to /a.db":            func(s *Status) { alone(s); s.Database.Empty = true },
		"Data is stored, but no request":              func(s *Status) { s.Database.NewestRequest = time.Time{} },
		"starts 2 hours from now":                     func(s *Status) { s.Database.NewestRequest = now.Add(150 * time.Minute) },
		"newest request started 3 days ago":           func(s *Status) { s.Database.NewestRequest = now.Add(-72 * time.Hour) },
		"has rejected: 4":                             func(s *Status) { s.Database.Rejected = 4 },
		"full. Senders are refused":                   func(s *Status) { s.Database.Rejected, s.Stores[0].Failure = 1, "full" },
		"away. It waits in the exporter's queue":      func(s *Status) { s.Stores[0].Failure, s.Stores[0].Queued = "away", true },
		"writes to /b.db, but its viewer reads /a.db": func(s *Status) { s.Stores[0].Database = "/b.db" },
		"shop was refused by otlp, 1 minute ago: no":  func(s *Status) { s.Senders[0].Problem, s.Senders[0].ProblemAt = "no", now.Add(-time.Minute) },
		"Nothing has reached this process":            func(s *Status) { s.Senders = nil },
		"last data reached this process 1 hour ago":   func(s *Status) { s.Senders[0].LastSeen = now.Add(-time.Hour) },
		"has no sql exporter":                         func(s *Status) { s.Stores = nil },
		"only shows the database":                     alone,
		"last data reached the database 1 hour ago":   func(s *Status) { alone(s); s.Database.NewestArrival = now.Add(-time.Hour) },
	} {
		status := Status{
			Since:    now.Add(-2 * time.Hour),
			Database: DatabaseStatus{Location: "/a.db", NewestRequest: now},
			Stores:   []health.StoreStatus{{Exporter: "sql", Database: "/a.db"}},
			Senders:  []health.SenderStatus{{Sender: health.Sender{Receiver: "otlp", Service: "shop"}, LastSeen: now, Problem: "old", ProblemAt: now.Add(-time.Hour)}},
		}
		status.Database.NewestArrival = now
		change(&status)
		assert.Contains(t, diagnose(status, nil, now)[0].Text, want)
	}
}

func TestOnlyLoopbackGetsTheHintOnTheHost(t *testing.T) {
	assert.Contains(t, addressHint([]string{"127.0.0.1:8200", "localhost:4318"}), "SPANFOLD_HOST")
	assert.NotContains(t, addressHint([]string{"127.0.0.1:8200", ":4318"}), "SPANFOLD_HOST")
}
