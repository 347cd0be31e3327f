package sqlexporter

import (
	"context"
	"sync"

	"go.opentelemetry.io/collector/component"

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
	store storage.Writer
	users int
}

func (s *sharedStores) acquire(ctx context.Context, cfg *Config, telemetry component.TelemetrySettings) (storage.Writer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	shared := s.open[cfg]
	if shared == nil {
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
		counters, err := metadata.NewTelemetryBuilder(telemetry)
		if err != nil {
			return nil, err
		}
		opened, err := backend.OpenWriter(ctx, storage.WriterOptions{
			Database: string(cfg.Database), Pools: pools, Key: key, CacheBytes: cfg.CacheBytes, Telemetry: telemetry,
			MayBeDown: cfg.QueueConfig.HasValue() && cfg.QueueConfig.Get().StorageID != nil,
			Retention: cfg.Retention, MaxSize: cfg.MaxSize, MaxWaiting: cfg.MaxWaiting, SampleRates: cfg.SampleRates,
			OnConflict: func(spans int) { counters.SQLConflictingSpans.Add(context.WithoutCancel(ctx), int64(spans)) },
			OnPartial:  func(spans int) { counters.SQLPartlyFoldedSpans.Add(context.WithoutCancel(ctx), int64(spans)) },
		})
		if err != nil {
			return nil, err
		}
		shared = &sharedStore{store: opened}
		s.open[cfg] = shared
	}
	shared.users++
	return shared.store, nil
}

func (s *sharedStores) release(cfg *Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	shared := s.open[cfg]
	if shared.users--; shared.users > 0 {
		return nil
	}
	delete(s.open, cfg)
	return shared.store.Close()
}
