package cluster

// No error in this file repeats the location: nobody can tell where a malformed one has its password.

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
)

// URLForm shows users how to write a location.
const URLForm = "clickhouse://user:password@host:9000/database"

var errMalformed = errors.New("the URL is malformed; write " + URLForm +
	"?name=value&name=value, and in the password and values write @ / ? # & % as %40 %2F %3F %23 %26 %25")

var (
	// passwordParameter finds one that a wrong separator has made part of another value.
	passwordParameter = regexp.MustCompile(`(?i)password\s*=`)
	hostAndPort       = regexp.MustCompile(`^([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?$`)
)

// Location is a parsed URL.
type Location struct {
	Database string
	// Cluster is empty for a single server.
	Cluster string
	// Replicated asks for replicated tables even where a shard has one replica.
	Replicated bool
	options    clickhouse.Options
}

// IsURL reports whether a location has ClickHouse's scheme.
func IsURL(location string) bool {
	_, ok := cutScheme(location)
	return ok
}

func cutScheme(location string) (rest string, ok bool) {
	// A value from a file of secrets often ends in a line break.
	scheme, rest, ok := strings.Cut(strings.TrimSpace(location), "://")
	return rest, ok && strings.EqualFold(scheme, "clickhouse")
}

// Parse refuses a URL in which part of a password could pass for a host, user or database, since errors name those.
func Parse(location string) (*Location, error) {
	rest, _ := cutScheme(location)
	user, server, hasUser := strings.Cut(rest, "@")
	if !hasUser {
		user, server = "", rest
	}
	address, query, _ := strings.Cut(server, "?")
	hosts, database, _ := strings.Cut(address, "/")
	if strings.ContainsAny(user, "/?#") || strings.ContainsAny(server, "@#") || passwordParameter.MatchString(address) {
		return nil, errMalformed
	}
	parameters, err := parseParameters(query)
	if err != nil {
		return nil, err
	}
	l := &Location{Cluster: parameters.Get("cluster")}
	l.Replicated, err = strconv.ParseBool(cmp.Or(parameters.Get("replicated"), "false"))
	if err != nil {
		return nil, errors.New("the URL's parameter replicated must be true or false")
	}
	authorities := parameters.Get("ca_file")
	for _, ours := range []string{"cluster", "replicated", "ca_file"} {
		parameters.Del(ours)
	}
	options, err := clickhouse.ParseDSN("clickhouse://" + user + "@host/" + database + "?" + parameters.Encode())
	if err != nil || strings.Contains(options.Auth.Username, ":") {
		return nil, errMalformed
	}
	l.options, l.Database = *options, options.Auth.Database
	if l.Database == "" {
		return nil, errors.New("the URL names no database; write " + URLForm)
	}
	l.setDefaults()
	return l, errors.Join(l.setHosts(hosts), l.trust(authorities))
}

func parseParameters(query string) (url.Values, error) {
	for parameter := range strings.SplitSeq(query, "&") {
		name, _, hasValue := strings.Cut(parameter, "=")
		if name != "password" && passwordParameter.MatchString(parameter) || name != "" && !hasValue {
			return nil, errMalformed
		}
	}
	parameters, err := url.ParseQuery(query)
	if err != nil {
		return nil, errMalformed
	}
	return parameters, nil
}

func (l *Location) setHosts(hosts string) error {
	port := "9000"
	if l.options.TLS != nil {
		port = "9440"
	}
	l.options.Addr = nil
	for host := range strings.SplitSeq(hosts, ",") {
		parts := hostAndPort.FindStringSubmatch(host)
		if parts == nil {
			return errMalformed
		}
		l.options.Addr = append(l.options.Addr, net.JoinHostPort(strings.Trim(parts[1], "[]"), cmp.Or(strings.TrimPrefix(parts[2], ":"), port)))
	}
	return nil
}

func (l *Location) trust(file string) error {
	if file == "" {
		return nil
	}
	if l.options.TLS == nil {
		return errors.New("the URL's parameter ca_file needs secure=true")
	}
	certificates, err := os.ReadFile(file)
	if err != nil {
		return fmt.Errorf("reading ca_file: %w", err)
	}
	l.options.TLS.RootCAs = x509.NewCertPool()
	if !l.options.TLS.RootCAs.AppendCertsFromPEM(certificates) {
		return fmt.Errorf("ca_file %s has no certificate in PEM", file)
	}
	return nil
}

// requiredSettings hold whatever the user's profile says: right answers depend on them.
var requiredSettings = clickhouse.Settings{
	"async_insert":            0,
	"insert_deduplicate":      0,
	"skip_unavailable_shards": 0,
	"join_use_nulls":          0,
	"max_query_size":          16 << 20,
	"do_not_merge_across_partitions_select_final": 0,
}

func (l *Location) setDefaults() {
	o := &l.options
	o.Auth.Database = "" // it may not exist yet, so each statement names it
	o.DialTimeout = cmp.Or(o.DialTimeout, 10*time.Second)
	o.MaxOpenConns = cmp.Or(o.MaxOpenConns, 64)
	o.MaxIdleConns = cmp.Or(o.MaxIdleConns, 12)
	// A new part is small, and soon merged, which builds its indexes.
	o.Settings["materialize_skip_indexes_on_insert"] = 0
	for name, value := range requiredSettings {
		o.Settings[name] = value
	}
}

// String is the URL without its user, password and parameters.
func (l *Location) String() string {
	return "clickhouse://" + strings.Join(l.options.Addr, ",") + "/" + l.Database
}
