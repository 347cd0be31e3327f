package rejection

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/storage"
)

var errRefused, errAway = errors.New("refused"), errors.New("away")

// faultyDatabase refuses the event name "bad", and answers the calls from first to last with fault.
type faultyDatabase struct {
	calls, first, last int
	fault              error
	stored, kept       []string
}

func eventNames(logs plog.Logs) (names []string) {
	for _, rl := range logs.ResourceLogs().All() {
		for _, log := range rl.ScopeLogs().At(0).LogRecords().All() {
			names = append(names, log.EventName())
		}
	}
	return names
}

func (d *faultyDatabase) Probe(_ context.Context, logs plog.Logs) error {
	d.calls++
	if d.first <= d.calls && d.calls <= d.last {
		return d.fault
	}
	if slices.Contains(eventNames(logs), "bad") {
		return errRefused
	}
	return nil
}

func (d *faultyDatabase) Write(ctx context.Context, logs plog.Logs) error {
	err := d.Probe(ctx, logs)
	if err == nil {
		d.stored = append(d.stored, eventNames(logs)...)
	}
	return err
}

func (*faultyDatabase) IsDataError(err error) bool { return errors.Is(err, errRefused) }

func (d *faultyDatabase) Keep(_ context.Context, records []storage.RejectedRecord) error {
	for _, record := range records {
		d.kept = append(d.kept, record.Name)
	}
	return nil
}

func TestAFaultAtAnyMomentNeitherLosesNorDoublesNorBlames(t *testing.T) {
	for _, fault := range []error{errRefused, errAway} {
		for first := 1; first < 25; first++ {
			for last := first; last < 40; last++ {
				logs := plog.NewLogs()
				records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
				for name := range strings.FieldsSeq("a bad b c d bad e") {
					records.AppendEmpty().SetEventName(name)
				}
				db := &faultyDatabase{first: first, last: last, fault: fault}
				for err := Logs.Write(t.Context(), db, logs); err != nil; err = Logs.Write(t.Context(), db, logs) {
					require.False(t, consumererror.IsPermanent(err))
					if rest, ok := errors.AsType[consumererror.Logs](err); ok {
						logs = rest.Data()
					}
				}
				require.ElementsMatch(t, strings.Fields("a b c d e"), db.stored, "%v from call %d to %d", fault, first, last)
				require.Equal(t, []string{"bad", "bad"}, db.kept, "%v from call %d to %d", fault, first, last)
			}
		}
	}
}

func TestEachKindOfPointIsARecord(t *testing.T) {
	metrics := pmetric.NewMetrics()
	metrics.ResourceMetrics().AppendEmpty()
	list := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics()
	list.AppendEmpty().SetEmptyGauge().DataPoints().AppendEmpty()
	list.AppendEmpty().SetEmptySum().DataPoints().AppendEmpty()
	list.AppendEmpty().SetEmptyHistogram().DataPoints().AppendEmpty()
	list.AppendEmpty().SetEmptyExponentialHistogram().DataPoints().AppendEmpty()
	list.AppendEmpty().SetEmptySummary().DataPoints().AppendEmpty()
	for i, kind := range []string{"gauge", "sum", "histogram", "exponentialHistogram", "summary"} {
		point := Metrics.slice(metrics, i, i+1)
		assert.Equal(t, 1, point.MetricCount())
		record, err := Metrics.record(point, errRefused)
		require.NoError(t, err)
		text, err := JSON(record)
		require.NoError(t, err)
		assert.Contains(t, string(text), `"`+kind+`"`)
	}
}
