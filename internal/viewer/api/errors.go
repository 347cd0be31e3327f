package api

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// ErrorList is the most frequent groups of errors.
type ErrorList struct {
	Scope
	Groups    []storage.ErrorGroup `json:"groups"`
	Truncated bool                 `json:"truncated"`
}

// Errors lists the groups that have errors in a range. service and q narrow the list.
func Errors(ctx context.Context, reader storage.Reader, values url.Values) (ErrorList, error) {
	scope, err := scopeOf(values, "")
	if err != nil {
		return ErrorList{}, err
	}
	found, err := reader.ErrorGroups(ctx, storage.ErrorQuery{Range: scope.Asked.Time.Range, Service: scope.Asked.Service, Text: scope.Asked.Text})
	return ErrorList{Scope: scope, Groups: found.Groups, Truncated: found.Truncated}, err
}

// ErrorDetail is one group with its newest errors.
type ErrorDetail struct {
	Scope
	Group       storage.ErrorGroup   `json:"group"`
	Occurrences []storage.Occurrence `json:"occurrences"`
}

// ErrorGroup describes the group with that id.
func ErrorGroup(ctx context.Context, reader storage.Reader, id string, values url.Values) (ErrorDetail, error) {
	scope, err := scopeOf(values, id)
	if err != nil {
		return ErrorDetail{}, err
	}
	found, err := reader.ErrorGroup(ctx, id, scope.Asked.Time.Range)
	if errors.Is(err, storage.ErrNoErrorGroup) {
		return ErrorDetail{}, problem.NotFound("No error of the group %q is stored. Retention may have deleted them.", id)
	}
	return ErrorDetail{Scope: scope, Group: found.Group, Occurrences: found.Occurrences}, err
}

func (h Handler) errorGroup(r *http.Request) (ErrorDetail, error) {
	return ErrorGroup(r.Context(), h.Reader, r.PathValue("id"), r.URL.Query())
}
