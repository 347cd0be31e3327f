package backend

import (
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/store/query"
)

// OpenClient returns the reader and the recording sessions of the database at a location: the
// path of a SQLite file, or a server's URL. It checks the location, but connects only on use, so
// the database need not exist yet. No error repeats a password. The caller closes the client.
func OpenClient(location string) (storage.Client, error) {
	client, err := query.Open(location)
	if err != nil {
		return nil, err
	}
	return client, nil
}
