// Package backend opens a database by its location: the path of a SQLite file, or a server's URL or keywords.
// It is the only package that knows which backends there are.
//
// No error repeats a location that may be a URL, since nobody can tell where a malformed one has its password.
package backend

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse"
	"github.com/spanfold/spanfold/internal/storage/sqlstore"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/postgres"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqlite"
)

// OpenWriter opens options.Database for writing. The caller closes the writer.
func OpenWriter(ctx context.Context, options storage.WriterOptions) (storage.Writer, error) {
	if clickhouse.IsURL(options.Database) {
		return clickhouse.OpenWriter(ctx, options)
	}
	dialect, err := dialectAt(options.Database)
	if err != nil {
		return nil, err
	}
	return sqlstore.OpenWriter(ctx, dialect, options)
}

// OpenClient returns the reader and the recording sessions of a database. It checks the location,
// but connects only on use, so the database need not exist yet. The caller closes the client.
func OpenClient(location string) (storage.Client, error) {
	if clickhouse.IsURL(location) {
		return clickhouse.OpenClient(location)
	}
	dialect, err := dialectAt(location)
	if err != nil {
		return nil, err
	}
	return sqlstore.OpenClient(dialect)
}

// Describe names a location for people: the absolute path of a file, or a server's URL without
// any secret. It is empty for a location that is neither.
func Describe(location string) string {
	if clickhouse.IsURL(location) {
		return clickhouse.Describe(location)
	}
	if postgres.IsLocation(location) {
		dialect, err := postgres.New(location)
		if err != nil {
			return ""
		}
		return dialect.String()
	}
	if !IsFile(location) {
		return ""
	}
	path, _ := filepath.Abs(location)
	return path
}

// IsFile reports whether a location is the path of a file, and not meant for a server.
func IsFile(location string) bool {
	return !postgres.IsLocation(location) && !notAPath.MatchString(location)
}

const locationForms = "the path of a SQLite file, " + postgres.URLForm + " or " + clickhouse.URLForm

var (
	otherScheme = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+]*://`)
	// notAPath finds what was meant for a server: a mistyped URL, or libpq's keywords in quotes.
	notAPath = regexp.MustCompile(`(?i)://|^\W*(postgres(ql)?|clickhouse):|^(postgres(ql)?|clickhouse)//|^[^/\\]*:[^/\\].*@|password\s*=|^\s*["']\w+\s*=`)
)

func dialectAt(location string) (sqldb.Dialect, error) {
	scheme := otherScheme.FindString(location)
	switch {
	case postgres.IsLocation(location):
		return postgres.New(location)
	case scheme != "":
		return nil, fmt.Errorf("database: %s is not supported; give %s", scheme, locationForms)
	case notAPath.MatchString(location):
		return nil, errors.New("database: give " + locationForms)
	}
	return sqlite.New(location)
}
