package main

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// sink takes uncompressed OTLP over HTTP, and counts it.
type sink struct {
	*httptest.Server
	mutex   sync.Mutex
	arrived records
}

func newSink() *sink {
	s := &sink{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		found, err := countOTLP(r)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.arrived = s.arrived.plus(found)
	}))
	return s
}

func countOTLP(r *http.Request) (records, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return records{}, err
	}
	switch r.URL.Path {
	case "/v1/traces":
		traces, err := (&ptrace.ProtoUnmarshaler{}).UnmarshalTraces(body)
		if err != nil {
			return records{}, err
		}
		return records{spans: traces.SpanCount()}, nil
	case "/v1/logs":
		logs, err := (&plog.ProtoUnmarshaler{}).UnmarshalLogs(body)
		if err != nil {
			return records{}, err
		}
		return records{logs: logs.LogRecordCount()}, nil
	default:
		metrics, err := (&pmetric.ProtoUnmarshaler{}).UnmarshalMetrics(body)
		if err != nil {
			return records{}, err
		}
		return records{points: metrics.DataPointCount()}, nil
	}
}

func (s *sink) count() records {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.arrived
}

// await returns once all has arrived, or nothing has for two seconds.
func (s *sink) await(ctx context.Context, want records) error {
	for last, changed := s.count(), time.Now(); last != want && time.Since(changed) < 2*time.Second; {
		if err := sleep(ctx, 20*time.Millisecond); err != nil {
			return err
		}
		if now := s.count(); now != last {
			last, changed = now, time.Now()
		}
	}
	return nil
}
