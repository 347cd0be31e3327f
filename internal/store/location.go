package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
)

// No error in this file repeats the location: nobody can tell where a malformed one has its password.
const urlForm = "postgres://user:password@host:5432/database"

var (
	otherScheme = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+]*://`)
	// notAPath finds what was meant for a server: a mistyped URL, or libpq's keywords.
	notAPath = regexp.MustCompile(`(?i)://|^\W*postgres(ql)?:|^postgres(ql)?//|^[^/\\]*:[^/\\].*@|password\s*=|^\s*(host|dbname|user)\s*=`)
	// passwordParameter finds one that a wrong separator has made part of another value.
	passwordParameter = regexp.MustCompile(`(?i)password\s*=`)
)

// Describe returns the absolute path of a SQLite file, or a server's URL without any secret.
// It is empty for a location that is neither.
func Describe(location string) string {
	if rest, ok := cutPostgresScheme(location); ok {
		config, err := parsePostgresURL(rest)
		if err != nil {
			return ""
		}
		return postgresName(config)
	}
	if notAPath.MatchString(location) {
		return ""
	}
	path, _ := filepath.Abs(location)
	return path
}

func dialectAt(location string) (dialect, error) {
	if rest, ok := cutPostgresScheme(location); ok {
		config, err := parsePostgresURL(rest)
		if err != nil {
			return nil, fmt.Errorf("database: %w", err)
		}
		return newPostgresDialect(config), nil
	}
	if scheme := otherScheme.FindString(location); scheme != "" {
		return nil, fmt.Errorf("database: %s is not supported; give the path of a SQLite file or %s", scheme, urlForm)
	}
	if notAPath.MatchString(location) {
		return nil, errors.New("database: give the path of a SQLite file or " + urlForm)
	}
	path, err := databaseFile(location)
	return sqliteDialect{path}, err
}

func cutPostgresScheme(location string) (rest string, ok bool) {
	// A value from a file of secrets often ends in a line break.
	scheme, rest, ok := strings.Cut(strings.TrimSpace(location), "://")
	return rest, ok && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// parsePostgresURL takes what follows the scheme. It refuses a URL in which part of a password
// could pass for a host, user or database, since errors name those.
func parsePostgresURL(rest string) (*pgx.ConnConfig, error) {
	malformed := errors.New("the URL is malformed; write " + urlForm +
		"?name=value&name=value, and in the password and values write @ / ? # & % as %40 %2F %3F %23 %26 %25")
	user, server, hasUser := strings.Cut(rest, "@")
	if !hasUser {
		user, server = "", rest
	}
	if strings.ContainsAny(user, "/?#") || strings.ContainsAny(server, "@#") {
		return nil, malformed
	}
	address, query, _ := strings.Cut(server, "?")
	if passwordParameter.MatchString(address) {
		return nil, malformed
	}
	for parameter := range strings.SplitSeq(query, "&") {
		name, _, hasValue := strings.Cut(parameter, "=")
		if name != "password" && name != "sslpassword" && passwordParameter.MatchString(parameter) || name != "" && !hasValue {
			return nil, malformed
		}
	}
	config, err := pgx.ParseConfig("postgres://" + rest)
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, file
	}
	if err != nil || strings.Contains(config.User, ":") {
		return nil, malformed
	}
	return config, nil
}
