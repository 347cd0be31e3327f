package sqlstore_test

import (
	"testing"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
)

func TestMain(m *testing.M) { sqltest.Main(m) }
