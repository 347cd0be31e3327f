package params

import (
	"cmp"
	"net/url"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// CallsQuestion asks for the calls of some requests. It asks for no trends; set MaxSeries for some.
type CallsQuestion struct {
	storage.CallQuery
	Scope
}

// Calls reads the range, the filters, and pool, by, service and limit.
func Calls(values url.Values, catalog storage.Catalog) (q CallsQuestion, err error) {
	q.Scope, q.Selection, err = readScope(values, catalog)
	if err != nil {
		return q, err
	}
	q.By = cmp.Or(storage.CallGrouping(values.Get("by")), storage.ByCallee)
	if q.By != storage.ByCallee && q.By != storage.ByStatement {
		return q, problem.BadRequest("Calls are grouped by callee or by statement, not by %q.", q.By)
	}
	search, err := Search(values, "")
	if err != nil {
		return q, err
	}
	q.Service = search.Service
	q.MaxSteps = maxStatisticsSteps
	q.MaxGroups, err = Count(values, "limit", defaultLimit, maxLimit)
	return q, err
}
