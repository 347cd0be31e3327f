package backend

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/postgres"
)

func TestURLIsDescribedWithoutItsPassword(t *testing.T) {
	for _, location := range []string{
		"postgres://me:s3cret@127.0.0.1:5433/apm",
		"postgresql://me:s3%40%2Fcret@127.0.0.1:5433/apm?sslmode=disable",
		" POSTGRES://me:s3:cret@127.0.0.1:5433/apm\n",
		"postgres://127.0.0.1:5433/apm?user=me&password=s3cret&sslpassword=s3cret",
		"postgres:///apm?host=127.0.0.1&port=5433&password=s3cret",
	} {
		assert.Equal(t, "postgres://127.0.0.1:5433/apm", Describe(location), location)
	}
}

func TestMalformedLocationIsRefusedWithoutItsPassword(t *testing.T) {
	for _, location := range []string{
		"postgres://me:12/s3cret@127.0.0.1/apm", "postgres://me:12?s3cret@127.0.0.1/apm", "postgres://me:12#s3cret@127.0.0.1/apm",
		"postgres://me:p@s3cret@127.0.0.1/apm", "postgres://me:s3cret%zz@127.0.0.1/apm", "postgres://me:s3cret/apm",
		"postgres://me%3As3cret@127.0.0.1/apm", "postgres://me:s3cret@127.0.0.1:port/apm",
		"postgres://127.0.0.1/apm&password=s3cret", "postgres://127.0.0.1/apm?user=me?password=s3cret",
		"postgres://127.0.0.1/apm?password=a&s3cret", "postgres://127.0.0.1/apm?password=s3cret&sslmode=maybe",
		"postgres:/me:s3cret@127.0.0.1/apm", "postgres//me:s3cret@127.0.0.1/apm", "me:s3cret@127.0.0.1/apm",
		`"postgres://me:s3cret@127.0.0.1/apm"`, "jdbc:postgresql://127.0.0.1/apm?password=s3cret",
		"postgresql+psycopg://me:s3cret@127.0.0.1/apm", "host=127.0.0.1 password=s3cret",
	} {
		_, err := dialectAt(location)
		require.ErrorContains(t, err, postgres.URLForm, location)
		assert.NotContains(t, err.Error(), "s3cret")
		assert.Empty(t, Describe(location), location)
	}
}
