// Package link makes the addresses of the viewer's views. Every view is an address, so that people can share it.
package link

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

// URL is the address of a view, from which links to its neighbours are made. Methods return copies.
type URL struct {
	Path  string
	Query url.Values
}

// Of returns the address that was requested.
func Of(r *http.Request) URL { return URL{Path: r.URL.EscapedPath(), Query: r.URL.Query()} }

// readable undoes the escapes that a query does not need, since people share these addresses.
var readable = strings.NewReplacer("%3A", ":", "%2F", "/", "%2C", ",")

func (u URL) String() string {
	if len(u.Query) == 0 {
		return u.Path
	}
	return u.Path + "?" + readable.Replace(u.Query.Encode())
}

// At keeps the query and changes the path.
func (u URL) At(path string) URL { return URL{Path: path, Query: u.Query} }

// With sets a parameter.
func (u URL) With(name, value string) URL {
	u = u.Without()
	u.Query.Set(name, value)
	return u
}

// Without drops parameters.
func (u URL) Without(names ...string) URL {
	return u.Keep(func(name string) bool { return !slices.Contains(names, name) })
}

// Only drops all other parameters.
func (u URL) Only(names ...string) URL {
	return u.Keep(func(name string) bool { return slices.Contains(names, name) })
}

// Keep drops the parameters that are not wanted.
func (u URL) Keep(wanted func(string) bool) URL {
	query := url.Values{}
	maps.Copy(query, u.Query)
	maps.DeleteFunc(query, func(name string, _ []string) bool { return !wanted(name) })
	return URL{Path: u.Path, Query: query}
}

// WithRange is the view over a fixed range.
func (u URL) WithRange(r storage.Range) URL {
	return u.Without("range").With("from", r.From.UTC().Format(time.RFC3339Nano)).With("to", r.To.UTC().Format(time.RFC3339Nano))
}

// Page is a page of a list over that range. It fixes the range, so that new requests do not push
// rows from one page to the next.
func (u URL) Page(number int, r storage.Range) URL {
	u = u.Without("page").WithRange(r)
	if number > 1 {
		return u.With("page", strconv.Itoa(number))
	}
	return u
}

type baseKey struct{}

// WithBase notes the path under which a reverse proxy serves the viewer, such as /spanfold.
func WithBase(ctx context.Context, base string) context.Context {
	return context.WithValue(ctx, baseKey{}, base)
}

// Base returns what goes before an address that is sent to a client. A [URL] never has it.
func Base(ctx context.Context) string {
	base, _ := ctx.Value(baseKey{}).(string)
	return base
}

// Add gives a parameter a further value, unless it has that one.
func (u URL) Add(name, value string) URL {
	u = u.Without()
	if !slices.Contains(u.Query[name], value) {
		u.Query[name] = append(slices.Clone(u.Query[name]), value)
	}
	return u
}

// HostName returns the name under which the client asked for the viewer, in lower case and without a port.
func HostName(r *http.Request) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
}
