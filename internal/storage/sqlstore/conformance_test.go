package sqlstore_test

import (
	"testing"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	"github.com/spanfold/spanfold/internal/storage/storagetest"
)

func TestSQLiteConforms(t *testing.T) {
	storagetest.Run(t, func(tb testing.TB) storagetest.Hooks { return sqltest.SQLite(tb).Hooks })
}

func TestPostgresConforms(t *testing.T) {
	storagetest.Run(t, func(tb testing.TB) storagetest.Hooks { return sqltest.Postgres(tb).Hooks })
}
