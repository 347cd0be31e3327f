package sqlexporter

import (
	"context"
	"errors"
	"sync"

	"go.opentelemetry.io/collector/exporter"

	"github.com/spanfold/spanfold/exporter/sqlexporter/internal/metadata"
	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// sharedStores gives the three signals of one configured exporter the same store, so that they
// commit together. The Collector passes each of them the same *Config.
type sharedStores struct {
	mu   sync.Mutex
	open map[*Config]*sharedStore
}

type sharedStore struct {
	writer  storage.Writer
	monitor *monitor
	users   int
}

func (s *sharedStores) acquire(ctx context.Context, cfg *Config, set exporter.Settings) (*sharedStore, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open[cfg] == nil {
		opened, err := openStore(ctx, cfg, set)
		if err != nil {
			return nil, err
		}
		s.open[cfg] = opened
	}
	s.open[cfg].users++
	return s.open[cfg], nil
}

func openStore(ctx context.Context, cfg *Config, set exporter.Settings) (*sharedStore, error) {
	pools, err := definition.Load(cfg.Definitions)
	if err != nil {
		return nil, err
	}
	key, err := anonymize.NewKey(pools, cfg.AnonymizationKey, cfg.AnonymizationKeyFile)
	if err != nil {
		return nil, err
	}
	if err := key.Load(); err != nil {
		return nil, err
	}
	counters, err := metadata.NewTelemetryBuilder(set.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	opened, err := backend.OpenWriter(ctx, storage.WriterOptions{
		Database: string(cfg.Database), Pools: pools, Key: key, CacheBytes: cfg.CacheBytes, Telemetry: set.TelemetrySettings,
		MayBeDown: cfg.QueueConfig.HasValue() && cfg.QueueConfig.Get().StorageID != nil,
		Retention: cfg.Retention, MaxSize: cfg.MaxSize, MaxWaiting: cfg.MaxWaiting, SampleRates: cfg.SampleRates, Committers: cfg.Committers,
		OnConflict: func(spans int) { counters.SQLConflictingSpans.Add(context.WithoutCancel(ctx), int64(spans)) },
		OnPartial:  func(spans int) { counters.SQLPartlyFoldedSpans.Add(context.WithoutCancel(ctx), int64(spans)) },
	})
	if err != nil {
		return nil, err
	}
	watching, err := startMonitor(cfg, set, counters)
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return &sharedStore{writer: opened, monitor: watching}, nil
}

func (s *sharedStores) release(cfg *Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	shared := s.open[cfg]
	if shared.users--; shared.users > 0 {
		return nil
	}
	delete(s.open, cfg)
	err := shared.monitor.stop()
	return errors.Join(err, shared.writer.Close())
}
