package main

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// sink takes OTLP over HTTP, and counts it.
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

// exporter returns the settings of an otlp_http that feeds the sink. With no queue,
// the export is part of each request, and nothing is dropped.
func (s *sink) exporter(compression string) string {
	return fmt.Sprintf(`{endpoint: "%s", compression: %s, sending_queue: {enabled: false}}`, s.URL, compression)
}

func readBody(r *http.Request) ([]byte, error) {
	if r.Header.Get("Content-Encoding") != "gzip" {
		return io.ReadAll(r.Body)
	}
	unpacked, err := gzip.NewReader(r.Body)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(unpacked)
}

func countOTLP(r *http.Request) (records, error) {
	body, err := readBody(r)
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
