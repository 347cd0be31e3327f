package apptelemetryreceiver

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

const configuredSession = "\nrecording: {sessions: [{id: configured, filter: bob, level: detail, until: 2100-01-01T00:00:00Z}]}"

func (r *rig) sessionsOf(query string) string {
	status, answer := r.request(http.MethodGet, recordingPath+"?"+query, "", "")
	require.Equal(r.t, http.StatusOK, status)
	return answer
}

func await(t *testing.T, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(20 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "waited in vain")
	}
}

// startStored sets the database up, and starts a session for Library/Web.
func startStored(t *testing.T, database string) (storage.Recordings, storage.Recording) {
	pools, err := definition.Load(nil)
	require.NoError(t, err)
	s, err := backend.OpenWriter(t.Context(), storage.WriterOptions{Database: database, Pools: pools, CacheBytes: 1, Telemetry: componenttest.NewNopTelemetrySettings()})
	require.NoError(t, err)
	require.NoError(t, s.Close())
	reader, err := backend.OpenClient(database)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, reader.Close()) })
	session, err := reader.StartRecording(t.Context(), storage.RecordingTarget{Application: "Library", Tier: "Web", Filter: "ann", Level: 70}, time.Hour)
	require.NoError(t, err)
	return reader, session
}

func TestStoredSessionsAreServedBesideTheConfiguredOnes(t *testing.T) {
	t.Parallel()
	database := filepath.Join(t.TempDir(), "later.db")
	r := start(t, "database: "+database+configuredSession)
	assert.Contains(t, r.sessionsOf("name=Library"), "configured")
	assert.NoFileExists(t, database)

	recorder, session := startStored(t, database)
	served := func() bool { return strings.Contains(r.sessionsOf("name=Library&tier_name=Web"), session.ID) }
	await(t, served)
	assert.Contains(t, r.sessionsOf("name=Library&tier_name=Web"),
		fmt.Sprintf(`"until":4102444800000000},{"id":%q,"filter":"ann","level":70,"until":%d}]`, session.ID, session.Until.UnixMicro()))
	assert.NotContains(t, r.sessionsOf("name=Library&tier_name=Batch"), session.ID)
	assert.NotContains(t, r.sessionsOf("name=Other&tier_name=Web"), session.ID)

	_, err := recorder.StopRecording(t.Context(), session.ID)
	require.NoError(t, err)
	await(t, func() bool { return !served() })
}

func TestStoredSessionsOutlastAnOutage(t *testing.T) {
	t.Parallel()
	cluster := pgtest.New(t)
	database := cluster.Database(t)
	_, session := startStored(t, database)
	r := start(t, "database: "+database)
	served := func() bool { return strings.Contains(r.sessionsOf("name=Library&tier_name=Web"), session.ID) }
	await(t, served)

	cluster.Stop(t)
	await(t, func() bool { return r.logged.FilterLevelExact(zap.WarnLevel).Len() > 0 })
	assert.True(t, served())
	assert.NotContains(t, fmt.Sprint(r.logged.All()), pgtest.Password)
}

func TestADatabaseThatCannotBeReadIsReportedAndStopsNothing(t *testing.T) {
	t.Parallel()
	database := filepath.Join(t.TempDir(), "notes.txt")
	require.NoError(t, os.WriteFile(database, []byte(strings.Repeat("no database\n", 100)), 0o600))
	r := start(t, "database: "+database+configuredSession)
	await(t, func() bool { return r.logged.FilterMessageSnippet("stored recording sessions").Len() == 1 })
	assert.Contains(t, r.sessionsOf("name=Library"), "configured")
}
