package logdefinitionprocessor

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/processor"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

// sweepInterval is how often an idle processor frees old traces and logs what it gave up.
const sweepInterval = 10 * time.Second

type foldingProcessor struct {
	folder    *fold.Folder
	key       *anonymize.Key
	state     *state
	rowKeys   rowKeys
	telemetry *telemetry

	stopSweeping chan struct{}
	sweeping     sync.WaitGroup
}

func newFoldingProcessor(set processor.Settings, config *Config) (*foldingProcessor, error) {
	pools, key, err := config.load()
	if err != nil {
		return nil, err
	}
	telemetry, err := newTelemetry(set)
	if err != nil {
		return nil, err
	}
	folder, err := fold.New(pools, set.TelemetrySettings, fold.BaseRowsOnly(), fold.HashWith(key),
		fold.SampleRates(config.SampleRates), fold.OnBadValue(telemetry.badValue))
	if err != nil {
		return nil, err
	}
	return &foldingProcessor{
		folder:    folder,
		key:       key,
		state:     &state{folder: folder, cache: fold.NewCache(config.MaxBytes, config.MaxAge)},
		rowKeys:   newRowKeys(pools),
		telemetry: telemetry,
	}, nil
}

func (p *foldingProcessor) start(context.Context, component.Host) error {
	if err := p.key.Load(); err != nil {
		return err
	}
	stop := make(chan struct{})
	p.stopSweeping = stop
	p.sweeping.Go(func() {
		ticker := time.NewTicker(sweepInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				p.trim(context.Background())
			case <-stop:
				return
			}
		}
	})
	return nil
}

func (p *foldingProcessor) shutdown(context.Context) error {
	if p.stopSweeping != nil {
		close(p.stopSweeping)
		p.stopSweeping = nil
	}
	p.sweeping.Wait()
	p.telemetry.shutdown()
	return nil
}

func (p *foldingProcessor) processTraces(ctx context.Context, traces ptrace.Traces) (ptrace.Traces, error) {
	scrubbing := p.folder.ScrubbingOfTraces(ctx, traces)
	scrubbing.Apply(ctx)
	model.DeriveIDs(traces)
	writer, now := rowWriter{keys: p.rowKeys}, time.Now()
	var carriers []carrier
	// Expressions and attributes are the costly part, and the state is not locked for them.
	for arrivals := range byTrace(arrivalsIn(ctx, traces, p.folder)) {
		carriers = p.state.add(arrivals, now, carriers)
		for _, c := range carriers {
			writer.write(c.span.Attributes(), c.rows)
		}
	}
	p.trim(ctx)
	return traces, nil
}

func (p *foldingProcessor) trim(ctx context.Context) {
	now := time.Now()
	evictions, bytes := p.state.trim(now)
	p.telemetry.trimmed(ctx, evictions, bytes, now)
}
