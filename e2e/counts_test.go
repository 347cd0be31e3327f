package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// visit is what a shop prints of a request that it served. The shop counts without its agent's help.
type visit struct {
	Method, Path, Route string
	Status, Queries     int
	HTTPCalls           int      `json:"http_calls"`
	Errors              []string // the types of those that it logged or threw, without their packages
	Silenced            []string // those of failed queries, where it did neither
}

// reporting says where an agent's account of a request differs from the shop's.
type reporting struct {
	// failedQueries is set if it reports a query's exception, whatever the shop does with it.
	failedQueries bool
	// noStatusAfterException is set if it ends a request that throws before the framework answers 500.
	noStatusAfterException bool
	// ignoredPath is one that it is told not to trace.
	ignoredPath string
	// requestName is for an agent that does not name a request by its method and route.
	requestName func(visit) string
}

// row is the visit's values in the columns of countedColumns.
func (r reporting) row(v visit) string {
	name := v.Method + " " + v.Route
	if r.requestName != nil {
		name = r.requestName(v)
	}
	errors := v.Errors
	if r.failedQueries {
		errors = append(errors, v.Silenced...)
	}
	errorType := "NULL"
	if len(errors) > 0 {
		errorType = errors[0]
	}
	failed := 0
	if v.Status >= 500 {
		failed = 1
	}
	status := strconv.Itoa(v.Status)
	if r.noStatusAfterException && v.Status == http.StatusInternalServerError {
		status = "NULL"
	}
	return fmt.Sprintf("%s|%s|%s|%d|%d|%d|%d|%s", v.Path, name, status, failed, v.Queries, v.HTTPCalls, len(errors), errorType)
}

const countedColumns = `url_path, request_name, http_status, failed, db_calls, http_calls, error_count, error_type`

func visitsOf(t require.TestingT, shop *process) (visits []visit) {
	for line := range strings.Lines(shop.output()) {
		counts, found := strings.CutPrefix(line, "counted ")
		if !found {
			continue
		}
		var v visit
		require.NoError(t, json.Unmarshal([]byte(counts), &v), line)
		visits = append(visits, v)
	}
	return visits
}

// awaitCountedRows expects the shop to count so many requests, and `requests` to say the same of each.
func (s *spanfold) awaitCountedRows(shop *process, agent reporting, requests int) {
	s.t.Helper()
	eventually(s.t, func(c *assert.CollectT) {
		var want, got []string
		for _, v := range visitsOf(c, shop) {
			if v.Path != agent.ignoredPath {
				want = append(want, agent.row(v))
			}
		}
		require.Len(c, want, requests)
		// A query outside any request, as when a pool starts, is a row without a method.
		for _, row := range s.query(c, `SELECT `+countedColumns+` FROM requests WHERE http_method IS NOT NULL`) {
			got = append(got, withoutPackage(row))
		}
		assert.ElementsMatch(c, want, got, countedColumns)
	})
}

// withoutPackage shortens the error's type at the end of a row, as only some agents qualify it.
func withoutPackage(row string) string {
	typeStart := strings.LastIndex(row, "|") + 1
	nameStart := max(typeStart, strings.LastIndex(row, ".")+1)
	return row[:typeStart] + row[nameStart:]
}
