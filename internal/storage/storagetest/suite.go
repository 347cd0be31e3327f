// Package storagetest is the conformance suite that every storage backend runs. Its tests
// use the contract of package storage and the public views of docs/tables.md, and nothing else.
package storagetest

import (
	"reflect"
	"strings"
	"testing"

	"github.com/spanfold/spanfold/internal/storage"
)

// Backend makes an empty database, which lasts until the test ends.
type Backend func(tb testing.TB) Hooks

// Hooks are what the suite needs of a database beyond the contract. They fail the test that they were made for.
type Hooks struct {
	// Location is what package backend opens.
	Location string
	// Query runs plain SQL on the public views, as a user would. It returns the rows in the form of ScanRows.
	Query func(query string) []string
	// Settle waits until the rows and statistics of all finished writes are right.
	// It is nil for a backend that has them right when a write returns.
	Settle func()
	// Summarize does at once all the background work that makes answers quick. It may be nil.
	Summarize func()
	// Refuse makes the database refuse the spans with that name, the log records with that body or
	// the points of that metric, as a user's constraint would. An empty text stands for all of the signal.
	Refuse func(signal storage.Signal, text string) (allow func())
}

// suite has the tests. Each is a method TestName(*testing.T, *Database), and gets a database of its own.
type suite struct{}

// Run runs the whole suite.
func Run(t *testing.T, backend Backend) {
	for method, bound := range reflect.ValueOf(suite{}).Methods() {
		test := bound.Interface().(func(*testing.T, *Database))
		t.Run(strings.TrimPrefix(method.Name, "Test"), func(t *testing.T) { test(t, NewDatabase(t, backend)) })
	}
}
