// Package backend opens a database by its location. It is the only package that knows which backends there are.
package backend

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/store"
)

// OpenWriter opens options.Database for writing.
func OpenWriter(ctx context.Context, options storage.WriterOptions) (storage.Writer, error) {
	writer, err := store.Open(ctx, options)
	if err != nil {
		return nil, err
	}
	return writer, nil
}

// Describe names a location for people: the absolute path of a file, or a server's URL without
// any secret. It is empty for a location that no backend takes.
func Describe(location string) string { return store.Describe(location) }
