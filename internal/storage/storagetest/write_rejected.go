package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/storage"
)

func (suite) TestRefusedRecordsAreKeptAndSentAgain(t *testing.T, d *Database) {
	w := d.Open(ShopDefinition)
	allows := []func(){d.Refuse(storage.Traces, "bad"), d.Refuse(storage.Logs, "bad"), d.Refuse(storage.Metrics, "bad")}
	traces := TracesOf(Cart, FirstQuery, SecondQuery)
	SpansIn(traces).At(1).SetName("bad")
	traces.MarkReadOnly()
	require.NoError(t, w.WriteTraces(t.Context(), traces))
	require.NoError(t, w.WriteLogs(t.Context(), LogsOf("bad")))
	require.NoError(t, w.WriteMetrics(t.Context(), GaugesOf("a", "bad", "b", "c")))
	assert.Equal(t, "2|0|3", d.Counts("spans", "logs", "metrics"))
	assert.Equal(t, []string{"traces|shop|bad|" + TraceID(1).String(), "logs|shop|NULL|NULL", "metrics|shop|bad|NULL"},
		d.Rows("SELECT signal, service_name, name, trace_id FROM spanfold_rejected ORDER BY id"))

	records, err := w.Rejected(t.Context(), 0, 10)
	require.NoError(t, err)
	require.Len(t, records, 3)
	page, err := w.Rejected(t.Context(), records[0].ID, 1)
	require.NoError(t, err)
	assert.Equal(t, records[1:2], page)
	for i, r := range records {
		assert.WithinDuration(t, time.Now(), r.Time, time.Hour)
		assert.Contains(t, r.Cause, "refused")
		require.ErrorIs(t, w.Resend(t.Context(), r), storage.ErrRejected)
		allows[i]()
		require.NoError(t, w.Resend(t.Context(), r))
	}
	d.RequireFullCart()
	assert.Equal(t, "1|4|0", d.Counts("logs", "metrics", "spanfold_rejected"))
}

func (suite) TestDatabaseThatRefusesEverythingRejectsNothing(t *testing.T, d *Database) {
	w := d.Open(ShopDefinition)
	allow := d.Refuse(storage.Traces, "")
	d.Refuse(storage.Logs, "")
	d.Refuse(storage.Metrics, "")
	RequireRetryable(t, w.WriteTraces(t.Context(), TracesOf(Cart, FirstQuery)))
	RequireRetryable(t, w.WriteLogs(t.Context(), LogsOf("a", "b")))
	RequireRetryable(t, w.WriteMetrics(t.Context(), GaugesOf("a")))
	assert.Equal(t, "0|0|0", d.Counts("spanfold_rejected", "spans", "requests"))

	allow()
	Write(t, w, SecondQuery, Cart)
	Write(t, w, FirstQuery)
	d.RequireFullCart()
	assert.Equal(t, "shop", d.Row("SELECT DISTINCT service_name FROM spans"))
}

func (suite) TestRejectedRecordsAreAnonymized(t *testing.T, d *Database) {
	options := d.Options(`columns: [{name: statement, value: 'span.attributes["db.query.text"]', take: last, anonymized: true}]`)
	var err error
	options.Key, err = anonymize.NewKey(options.Pools, "secret", "")
	require.NoError(t, err)
	w := d.OpenWith(options)
	d.Refuse(storage.Traces, "GET /cart")
	Write(t, w, FirstQuery)
	otlp := d.Row("SELECT otlp FROM spanfold_rejected")
	assert.Contains(t, otlp, string(options.Key.Hash("SELECT 1")))
	assert.NotContains(t, otlp, "SELECT 1")
}
