package sqlexporter

import (
	"context"
	"errors"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/exporter/sqlexporter/internal/metadata"
	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

const (
	checkInterval = 5 * time.Second
	// inspectTimeout is long enough for a busy database, which must not pass for one that is away.
	inspectTimeout = 10 * time.Second
	// warningInterval is how often a lasting warning is logged.
	warningInterval = time.Hour
)

// monitor watches one store through the storage contract alone. It tells what it sees as
// metrics, as the component's status, in the log and to package health.
type monitor struct {
	activity activity
	client   storage.Client
	metrics  *metadata.TelemetryBuilder
	label    attribute.KeyValue
	labels   metric.MeasurementOption
	logger   *zap.Logger
	entry    *health.StoreEntry

	// Only the goroutine of run uses these.
	status   health.StoreStatus
	adviser  adviser
	loggedAt map[string]time.Time // by the kind of warning

	mu sync.Mutex
	// hosts has, for each signal's exporter, whether the Collector was told of a failure.
	hosts map[*statusHost]bool

	cancel  context.CancelFunc
	running sync.WaitGroup
}

// statusHost is where one signal's exporter reports its status.
type statusHost struct{ component.Host }

func startMonitor(cfg *Config, set exporter.Settings, metrics *metadata.TelemetryBuilder) (*monitor, error) {
	client, err := backend.OpenClient(string(cfg.Database))
	if err != nil {
		return nil, err
	}
	label := attribute.String("exporter", set.ID.String())
	m := &monitor{
		client: client, metrics: metrics, logger: set.Logger,
		label: label, labels: metric.WithAttributeSet(attribute.NewSet(label)),
		status: health.StoreStatus{
			Exporter: set.ID.String(), Database: backend.Describe(string(cfg.Database)), RetentionSeconds: cfg.Retention.Seconds(),
			Queued: cfg.QueueConfig.HasValue() && !cfg.QueueConfig.Get().WaitForResult,
		},
		adviser:  adviser{retention: cfg.Retention, maxSize: cfg.MaxSize},
		loggedAt: map[string]time.Time{},
		hosts:    map[*statusHost]bool{},
	}
	m.entry = health.Process.AddStore(m.status)
	var ctx context.Context
	ctx, m.cancel = context.WithCancel(context.Background())
	m.running.Go(func() { m.run(ctx) })
	return m, nil
}

// stop must come before the writer closes, which tidies a file up only if nobody else has it open.
func (m *monitor) stop() error {
	m.cancel()
	m.running.Wait()
	m.entry.Remove()
	return m.client.Close()
}

// reportTo sends changes of status to a host, until the returned function is called.
func (m *monitor) reportTo(host component.Host) (stop func()) {
	key := &statusHost{host}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hosts[key] = false
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.hosts, key)
	}
}

// observe runs a write of so many items.
func (m *monitor) observe(ctx context.Context, items int, write func() error) error {
	if items == 0 {
		return write() // it does not reach the database, and so says nothing about it
	}
	began := time.Now()
	m.activity.begin(items, began)
	err := write()
	now := time.Now()
	m.activity.end(items, began, now, err)
	if err == nil {
		m.metrics.SQLCommitDuration.Record(ctx, now.Sub(began).Seconds(), m.labels)
	} else {
		m.metrics.SQLRefusedItems.Add(ctx, int64(items), metric.WithAttributes(m.label, attribute.String("reason", reasonOf(err))))
	}
	return err
}

func reasonOf(err error) string {
	switch {
	case errors.Is(err, storage.ErrOverloaded):
		return "overloaded"
	case errors.Is(err, context.DeadlineExceeded):
		return "timeout"
	}
	return "database"
}

func (m *monitor) run(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		m.check(ctx)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (m *monitor) check(ctx context.Context) {
	inspecting, cancel := context.WithTimeout(ctx, inspectTimeout)
	defer cancel()
	state, err := storage.Inspect(inspecting, m.client)
	if ctx.Err() != nil {
		return
	}
	now := time.Now()
	// A gauge that a backend cannot tell is better absent than 0.
	if _, measures := m.client.(storage.Inspector); measures && err == nil {
		m.noteState(ctx, now, state)
	}
	failure := m.activity.failure(now, err)
	m.noteFailure(ctx, failure)

	totals := m.activity.totals()
	m.metrics.SQLWaitingItems.Record(ctx, totals.waiting, m.labels)
	m.status.Stored, m.status.Refused, m.status.Waiting = totals.stored, totals.refused, totals.waiting
	m.status.LastCommit, m.status.CommitMS = totals.lastCommit, float64(totals.commitTime)/float64(time.Millisecond)
	m.entry.Set(m.status)
	m.reportStatus(failure) // last, since those who watch the status then read package health
}

func (m *monitor) noteState(ctx context.Context, now time.Time, state storage.State) {
	m.status.RetentionLagSeconds = state.RetentionLag(now, m.adviser.retention).Seconds()
	m.metrics.SQLRetentionLag.Record(ctx, m.status.RetentionLagSeconds, m.labels)
	m.metrics.SQLSettlingLag.Record(ctx, state.SettlingLag(now).Seconds(), m.labels)
	m.metrics.SQLDatabaseSize.Record(ctx, state.Size, m.labels)
	m.metrics.SQLRejectedRecords.Record(ctx, state.Rejected, m.labels)
	if state.File != nil {
		m.metrics.SQLWalSize.Record(ctx, state.File.WALSize, m.labels)
		m.metrics.SQLDiskFree.Record(ctx, state.File.DiskFree, m.labels)
	}
	m.status.Warnings = nil
	for _, w := range m.adviser.warnings(now, state) {
		m.status.Warnings = append(m.status.Warnings, w.text)
		if now.Sub(m.loggedAt[w.kind]) >= warningInterval {
			m.loggedAt[w.kind] = now
			m.logger.Warn(w.text, zap.String("database", m.status.Database))
		}
	}
}

func (m *monitor) noteFailure(ctx context.Context, failure error) {
	wasFailing := m.status.Failure != ""
	if failure == nil {
		m.status.Failure = ""
		m.metrics.SQLUp.Record(ctx, 1, m.labels)
		if wasFailing {
			m.logger.Warn("The database no longer counts as failing", zap.String("database", m.status.Database))
		}
		return
	}
	m.status.Failure = failure.Error()
	m.metrics.SQLUp.Record(ctx, 0, m.labels)
	if !wasFailing {
		m.logger.Warn("The database takes no data", zap.Error(failure))
	}
}

func (m *monitor) reportStatus(failure error) {
	event := componentstatus.NewEvent(componentstatus.StatusOK)
	if failure != nil {
		event = componentstatus.NewRecoverableErrorEvent(failure)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for host, toldOfFailure := range m.hosts {
		if toldOfFailure != (failure != nil) {
			m.hosts[host] = failure != nil
			componentstatus.ReportStatus(host.Host, event)
		}
	}
}
