package postgres

// No error in this file repeats a part of the location: nobody can tell where a malformed one has its password.

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// URLForm shows users how to write a location.
const URLForm = "postgres://user:password@host:5432/database"

const (
	urlAdvice = "write " + URLForm + "?name=value&name=value, " +
		"and in the password and values write @ / ? # & % as %40 %2F %3F %23 %26 %25"
	keywordAdvice = "write host=db port=5432 dbname=apm user=me password='my secret', or " + URLForm +
		"; for a SQLite file whose name has =, start with ./"

	// keywords are the names of libpq's parameters, and those that other drivers use for the same.
	keywords = `host|hostaddr|port|dbname|database|user|password|passfile|service|servicefile|options|search_path|` +
		`connect_timeout|client_encoding|(fallback_)?application_name|keepalives\w*|tcp_user_timeout|ssl\w*|gss\w+|krb\w+|` +
		`require\w+|channel_binding|target_session_attrs|load_balance_hosts|m(in|ax)_protocol_version|server|username|uid|pwd`
)

var (
	// passwordParameter finds one that a wrong separator has made part of another value.
	passwordParameter = regexp.MustCompile(`(?i)password\s*=`)
	firstKeyword      = regexp.MustCompile(`^\s*\w+\s*=`)
	anyKeyword        = regexp.MustCompile(`(?i)(^|[\s;,&])(` + keywords + `)\s*=`)
	// miswrittenKeyword finds the names that would pass for settings of the server, and leave the default host or user in force.
	miswrittenKeyword = regexp.MustCompile(`(?i)^(host|port|dbname|database|user|password|sslmode|server|username|uid|pwd)$`)
)

// IsLocation reports whether a location is in one of libpq's two forms: a URL, or keywords with values.
func IsLocation(location string) bool {
	_, isURL := cutScheme(location)
	return isURL || firstKeyword.MatchString(location) && anyKeyword.MatchString(location)
}

func cutScheme(location string) (rest string, ok bool) {
	// A value from a file of secrets often ends in a line break.
	scheme, rest, ok := strings.Cut(strings.TrimSpace(location), "://")
	return rest, ok && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql"))
}

// parseLocation refuses a location in which part of a password
// could pass for a host, user or database, since errors name those.
func parseLocation(location string) (*pgx.ConnConfig, error) {
	rest, isURL := cutScheme(location)
	if isURL {
		config, err := parseURL(rest)
		return config, withAdvice(err, urlAdvice)
	}
	config, err := parseKeywords(location)
	return config, withAdvice(err, keywordAdvice)
}

// syntaxError is a fault after which it helps to be shown the form.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

const errRunOn = syntaxError("a value is empty, or runs into the next keyword without a space between")

func withAdvice(err error, advice string) error {
	_, isSyntax := errors.AsType[syntaxError](err)
	if isSyntax {
		return fmt.Errorf("%w; %s", err, advice)
	}
	return err
}

// parseURL takes what follows the scheme.
func parseURL(rest string) (*pgx.ConnConfig, error) {
	user, server, hasUser := strings.Cut(rest, "@")
	if !hasUser {
		user, server = "", rest
	}
	address, query, hasQuery := strings.Cut(server, "?")
	switch {
	case strings.ContainsAny(user, "/?#"):
		return nil, syntaxError("the URL has a /, ? or # before its @")
	case strings.Contains(server, "@"):
		return nil, syntaxError("the URL has more than one @")
	case strings.Contains(server, "#"):
		return nil, syntaxError("the URL has a #")
	case passwordParameter.MatchString(address):
		return nil, syntaxError("the URL's parameters do not start with ?")
	case !isEscaped(user):
		return nil, syntaxError("the URL's user or password has a % without two hex digits")
	case !isEscaped(address):
		return nil, syntaxError("the URL's host or database has a % without two hex digits")
	}
	if err := checkQuery(query); err != nil {
		return nil, err
	}
	hostPrefix := "?host="
	if hasQuery {
		hostPrefix = "&host="
	}
	config, err := parseConfig("postgres://"+rest, hostPrefix)
	if err == nil && strings.Contains(config.User, ":") {
		return nil, syntaxError("the URL's user has a colon")
	}
	return config, err
}

func checkQuery(query string) error {
	for i, parameter := range strings.Split(query, "&") {
		name, _, hasValue := strings.Cut(parameter, "=")
		var fault string
		switch {
		case name != "" && !hasValue:
			fault = "has no ="
		case name != "password" && name != "sslpassword" && passwordParameter.MatchString(parameter):
			fault = "runs into the password, without a & between"
		case !isEscaped(parameter):
			fault = "has a % without two hex digits"
		default:
			continue
		}
		return syntaxError(fmt.Sprintf("the URL's parameter number %d %s", i+1, fault))
	}
	return nil
}

func isEscaped(text string) bool {
	_, err := url.PathUnescape(text)
	return err == nil
}

func parseKeywords(location string) (*pgx.ConnConfig, error) {
	config, err := parseConfig(location, " host=")
	if err != nil {
		return nil, err
	}
	values := append(hostsOf(config), config.User, config.Database)
	for name, value := range config.RuntimeParams {
		if miswrittenKeyword.MatchString(name) {
			return nil, syntaxError("a keyword has capitals, or is another driver's")
		}
		if name != "options" || passwordParameter.MatchString(value) {
			values = append(values, value)
		}
	}
	for _, value := range values {
		if anyKeyword.MatchString(value) || passwordParameter.MatchString(value) {
			return nil, errRunOn
		}
	}
	return config, nil
}

// parseConfig has the driver read a location, and adds the parameters that only libpq knows.
// hostPrefix is what appends a host to the location.
func parseConfig(location, hostPrefix string) (*pgx.ConnConfig, error) {
	config, err := pgx.ParseConfig(location)
	if err != nil {
		return nil, driverFault(err)
	}
	addresses, err := hostAddresses(config)
	if err != nil {
		return nil, err
	}
	isDefaultHost := strings.HasPrefix(config.Host, "/") || config.Host == "localhost" && !strings.Contains(location, "localhost")
	if len(addresses) > 0 && isDefaultHost {
		config, err = pgx.ParseConfig(location + hostPrefix + strings.Join(addresses, ","))
		if err != nil {
			return nil, driverFault(err)
		}
	}
	return config, applyLibpqParameters(config, addresses)
}

// driverFaults has our words for the driver's, which may quote the location. The first that matches counts.
var driverFaults = []struct {
	theirs string
	ours   error
}{
	{"unterminated quoted string", syntaxError("a quote is not closed")},
	{"as keyword/value", syntaxError("a keyword has no =, or a value with a space has no quotes")},
	{"IPv6", syntaxError("the URL's IPv6 address is malformed")},
	{"as URL", syntaxError("the URL has a space, a second = in one parameter, or another character that must be escaped")},
	{"invalid port", syntaxError("the port is not a number from 1 to 65535")},
	{"port numbers to", syntaxError("there must be one port, or one for each host")},
	{"failed to read service file", errors.New("the service file cannot be read; it is ~/.pg_service.conf, or what PGSERVICEFILE names")},
	{"unable to find service", errors.New("the service file has no section for this service")},
	{"sslmode is invalid", syntaxError("sslmode is not disable, allow, prefer, require, verify-ca or verify-full")},
	{"unable to add CA", errors.New("sslrootcert has no certificate in PEM format")},
	{`both "sslcert" and "sslkey"`, errors.New("sslcert and sslkey must be given together")},
	{"sslcertmode", errors.New("sslcertmode is not disable, allow or require")},
	{"configure TLS", errors.New("sslcert and sslkey are no pair in PEM format, or sslpassword does not open the key")},
	{"connect_timeout", errors.New("connect_timeout is not a whole number of seconds")},
	{"target_session_attrs", errors.New("target_session_attrs is not any, read-write, read-only, primary, standby or prefer-standby")},
	{"protocol_version", errors.New("min_protocol_version and max_protocol_version are 3.0, 3.2 or latest, in that order")},
	{"channel_binding", errors.New("channel_binding is not disable, prefer or require")},
	{"require_auth", errors.New("require_auth is not a list of methods, such as scram-sha-256")},
}

func driverFault(err error) error {
	if file, ok := errors.AsType[*fs.PathError](err); ok {
		if passwordParameter.MatchString(file.Path) {
			return errRunOn
		}
		return fmt.Errorf("sslrootcert, sslcert or sslkey: %w", file)
	}
	if parsing, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		parsing.ConnString = "" // so that only the driver's own words are searched
		for _, fault := range driverFaults {
			if strings.Contains(parsing.Error(), fault.theirs) {
				return fault.ours
			}
		}
	}
	return syntaxError("a parameter has a value that it cannot take")
}
