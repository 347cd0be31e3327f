// Package params turns the parameters of an address into questions for [storage.Reader]. The pages,
// the API and the CSV file all read them here, so they mean the same everywhere. It takes
// url.Values and no request, so a command can use it too. Its errors are those of package problem.
package params

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// maxNameBytes bounds the names and search texts of one question together.
const maxNameBytes = 8192

// Pool returns the pool that the parameter pool names, by default the built-in one.
func Pool(values url.Values, catalog storage.Catalog) (*storage.Pool, error) {
	name := cmp.Or(values.Get("pool"), definition.BuiltIn)
	pool := catalog.Pool(name)
	if pool == nil {
		return nil, problem.NotFound("There is no pool %q in this database.", name)
	}
	return pool, nil
}

// Scope is the requests that a question is about, as the user named them.
type Scope struct {
	Pool    *storage.Pool
	Time    TimeRange
	Filters FilterList
}

// readScope reads the range, pool, and the filters on the pool's base table.
func readScope(values url.Values, catalog storage.Catalog) (scope Scope, selection storage.Selection, err error) {
	scope.Time, err = Range(values)
	if err != nil {
		return scope, selection, err
	}
	scope.Pool, err = Pool(values, catalog)
	if err != nil {
		return scope, selection, err
	}
	selection = storage.Selection{Table: scope.Pool.Base, Range: scope.Time.Range}
	scope.Filters = ReadFilters(values, selection.Table)
	err = scope.Filters.apply(&selection)
	return scope, selection, err
}

// Count reads a parameter that is a number from 1 to most.
func Count(values url.Values, name string, fallback, most int) (int, error) {
	text := cmp.Or(values.Get(name), strconv.Itoa(fallback))
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, problem.BadRequest("%s must be a number from 1 to %d, not %q.", name, most, text)
	}
	return n, nil
}

// SearchQuestion is the parameters of the views of services and errors.
type SearchQuestion struct {
	Time TimeRange
	// Service and Text are empty for all.
	Service, Text string
}

// Search reads the range, service and q. It also checks subject: the service or group that the
// question is about, if it is about one.
func Search(values url.Values, subject string) (SearchQuestion, error) {
	service, text := values.Get("service"), values.Get("q")
	all := subject + " " + service + " " + text
	if !storage.IsStorable(all) || len(all) > maxNameBytes {
		return SearchQuestion{}, problem.BadRequest("A service's name and a search must be UTF-8 without NUL, and under %d bytes.", maxNameBytes)
	}
	within, err := Range(values)
	return SearchQuestion{Time: within, Service: service, Text: strings.TrimSpace(text)}, err
}
