package sqlstore_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/maintenance"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
)

func TestMain(m *testing.M) { sqltest.Main(m) }

// maintain does all the maintenance that is due at that distance from now, as a further collector would.
func maintain(d *sqltest.Database, limits retention.Limits, ahead time.Duration) {
	d.TB.Helper()
	ctx, db := d.TB.Context(), d.Pool()
	s, err := db.Connect(ctx)
	require.NoError(d.TB, err)
	defer func() { require.NoError(d.TB, errors.Join(s.Close(), db.Close())) }()
	if d.IsPostgres {
		// A step would find nothing to do while a writer's own maintenance has the lock.
		const lock = "(x'53704655'::int, hashtext(current_schema()))"
		require.NoError(d.TB, s.RunText(ctx, "lock", "SELECT pg_advisory_lock"+lock))
		defer func() { require.NoError(d.TB, s.RunText(ctx, "unlock", "SELECT pg_advisory_unlock"+lock)) }()
	}
	for more := true; more; {
		more, err = maintenance.Step(ctx, s, limits, time.Now().Add(ahead))
		require.NoError(d.TB, err)
	}
}
