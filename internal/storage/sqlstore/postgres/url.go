package postgres

// No error in this file repeats the location: nobody can tell where a malformed one has its password.

import (
	"errors"
	"io/fs"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
)

// URLForm shows users how to write a location.
const URLForm = "postgres://user:password@host:5432/database"

// passwordParameter finds one that a wrong separator has made part of another value.
var passwordParameter = regexp.MustCompile(`(?i)password\s*=`)

// IsURL reports whether a location has PostgreSQL's scheme.
func IsURL(location string) bool {
	_, ok := cutScheme(location)
	return ok
}

func cutScheme(location string) (rest string, ok bool) {
	// A value from a file of secrets often ends in a line break.
	scheme, rest, ok := strings.Cut(strings.TrimSpace(location), "://")
	return rest, ok && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// parseURL refuses a URL in which part of a password
// could pass for a host, user or database, since errors name those.
func parseURL(location string) (*pgx.ConnConfig, error) {
	rest, _ := cutScheme(location)
	malformed := errors.New("the URL is malformed; write " + URLForm +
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
