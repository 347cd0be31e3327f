package logdefinitionprocessor

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/processor/logdefinitionprocessor/internal/metadata"
)

// logInterval keeps a lasting shortage of memory to a line a minute.
const logInterval = time.Minute

// telemetry counts and logs what the processor could not do.
type telemetry struct {
	builder     *metadata.TelemetryBuilder
	logger      *zap.Logger
	id          attribute.KeyValue
	ofProcessor metric.MeasurementOption
	logBadValue func(*definition.Table, *definition.Column)

	mutex    sync.Mutex
	unlogged losses
	loggedAt time.Time
}

func newTelemetry(set processor.Settings) (*telemetry, error) {
	builder, err := metadata.NewTelemetryBuilder(set.TelemetrySettings)
	if err != nil {
		return nil, err
	}
	id := attribute.String("processor", set.ID.String())
	return &telemetry{
		builder: builder, logger: set.Logger, id: id, ofProcessor: metric.WithAttributes(id),
		logBadValue: fold.LogBadValues(set.Logger),
	}, nil
}

func (t *telemetry) badValue(table *definition.Table, column *definition.Column) {
	name := ""
	if column != nil {
		name = column.Name
	}
	t.builder.LogDefinitionBadValues.Add(context.Background(), 1,
		metric.WithAttributes(t.id, attribute.String("table", table.Name), attribute.String("column", name)))
	t.logBadValue(table, column)
}

func (t *telemetry) trimmed(ctx context.Context, evictions losses, bytes int, now time.Time) {
	t.builder.LogDefinitionStateSize.Record(ctx, int64(bytes), t.ofProcessor)
	t.countEvictions(ctx, "waiting", evictions.Waiting)
	t.countEvictions(ctx, "settled", evictions.Settled)
	t.countEvictions(ctx, "expired", evictions.Expired)
	t.countEvictions(ctx, "contradicted", evictions.contradicted)

	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.unlogged.Waiting += evictions.Waiting
	t.unlogged.Settled += evictions.Settled
	t.unlogged.Expired += evictions.Expired
	t.unlogged.contradicted += evictions.contradicted
	if now.Sub(t.loggedAt) >= logInterval && t.logEvictions() {
		t.loggedAt = now
	}
}

func (t *telemetry) countEvictions(ctx context.Context, reason string, traces int) {
	if traces > 0 {
		t.builder.LogDefinitionEvictedTraces.Add(ctx, int64(traces), metric.WithAttributes(t.id, attribute.String("reason", reason)))
	}
}

// logEvictions warns only when roots will leave with short rows. A busy collector
// always has settled traces to give up, and some roots are never sent.
func (t *telemetry) logEvictions() (logged bool) {
	if t.unlogged == (losses{}) {
		return false
	}
	log := t.logger.Info
	if t.unlogged.Waiting > 0 {
		log = t.logger.Warn
	}
	log("Gave up the state of traces, so the attributes on their later spans may fall short. "+
		"No span is lost, and SQL rows stay whole. Raise max_bytes, or max_age for expired ones.",
		zap.Int("waiting", t.unlogged.Waiting), zap.Int("settled", t.unlogged.Settled), zap.Int("expired", t.unlogged.Expired),
		zap.Int("contradicted", t.unlogged.contradicted))
	t.unlogged = losses{}
	return true
}

func (t *telemetry) shutdown() {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.logEvictions()
	t.builder.Shutdown()
}
