package storagetest

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// ordersDefinition has a dimension of integers, a text that is no dimension, and a measure with no minimum.
const ordersDefinition = `
when: "true"
columns:
  - {name: state, from: root, value: 'span.attributes["state"]', type: integer, dimension: true}
  - {name: order by, from: root, value: 'span.attributes["note"]'}
  - {name: amount, from: root, value: 'span.attributes["amount"]', type: integer, measure: [count, max]}
`

// noonHour is the range that the reader's tests ask about.
var noonHour = storage.Range{From: Noon, To: Noon.Add(time.Hour)}

// Client returns a reader of the database.
func (d *Database) Client() storage.Client {
	d.TB.Helper()
	client, err := backend.OpenClient(d.Location)
	require.NoError(d.TB, err)
	d.TB.Cleanup(func() { require.NoError(d.TB, client.Close()) })
	return client
}

// SettledClient returns a reader once it would see all finished writes.
func (d *Database) SettledClient() storage.Client {
	d.TB.Helper()
	d.AwaitSettled()
	return d.Client()
}

// request is a trace of one span.
type request struct {
	name string
	// start counts from Noon.
	start, duration time.Duration
	failed          bool
	// attributes are the span's, and resource is added to the service name "shop".
	attributes, resource map[string]any
}

// writeRequests stores the requests as the traces 1, 2 and so on.
func writeRequests(t *testing.T, writer storage.Writer, requests ...request) {
	t.Helper()
	all := ptrace.NewTraces()
	for i, r := range requests {
		traces := TracesOf(Span{Trace: uint64(i + 1), ID: 1})
		span := FirstSpan(traces)
		span.SetName(r.name)
		span.SetStartTimestamp(At(r.start))
		span.SetEndTimestamp(At(r.start + r.duration))
		if r.failed {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
		require.NoError(t, span.Attributes().FromRaw(r.attributes))
		for key, value := range r.resource {
			require.NoError(t, traces.ResourceSpans().At(0).Resource().Attributes().PutEmpty(key).FromRaw(value))
		}
		traces.ResourceSpans().MoveAndAppendTo(all.ResourceSpans())
	}
	require.NoError(t, writer.WriteTraces(t.Context(), all))
}

// baseTable returns the base table of a pool.
func baseTable(t *testing.T, reader storage.Reader, pool string) *storage.Table {
	t.Helper()
	catalog, err := reader.Catalog(t.Context())
	require.NoError(t, err)
	require.NotNil(t, catalog.Pool(pool))
	return catalog.Pool(pool).Base
}

// where returns one condition.
func where(table *storage.Table, column string, operator storage.Operator, values ...storage.Value) storage.Conditions {
	return storage.Conditions{{Column: table.Column(column), Operator: operator, Values: values}}
}

// totalsText writes the count, the weighted count, the sum, the mean, the minimum and the maximum.
func totalsText(t storage.Totals) string {
	return fmt.Sprint(t.Count, t.Weighted, t.Sum, t.Mean(), t.Min, t.Max)
}
