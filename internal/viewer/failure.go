package viewer

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/pages"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// fail answers with an error: as JSON under /api/, and elsewhere as a page.
func (s *server) fail(w http.ResponseWriter, r *http.Request, err error) {
	var pageErr error
	switch {
	case api.Serves(r):
		worded := s.word(r, err)
		api.WriteError(w, worded.Status, worded.Message)
	// A page with status 200 must not pass for the CSV file.
	case errors.Is(err, storage.ErrEmpty) && !strings.HasSuffix(r.URL.Path, ".csv"):
		pageErr = s.pages.ShowEmpty(w, r)
	default:
		pageErr = pages.ShowProblem(w, r, s.word(r, err))
	}
	if pageErr != nil {
		s.options.Logger.Error("Cannot show a page", zap.Error(pageErr))
		http.Error(w, pageErr.Error(), http.StatusInternalServerError)
	}
}

// word gives an error its status and its words for the user. It logs those that are not the user's.
func (s *server) word(r *http.Request, err error) *problem.Error {
	worded, isWorded := errors.AsType[*problem.Error](err)
	switch {
	case isWorded:
		return worded
	case errors.Is(err, storage.ErrEmpty):
		return &problem.Error{Status: http.StatusNotFound, Message: "Nothing is stored yet."}
	case r.Context().Err() != nil:
		return &problem.Error{
			Status:  http.StatusGatewayTimeout,
			Message: fmt.Sprintf("The database did not answer within %s (query_timeout). Try a shorter time range.", s.options.QueryTimeout),
		}
	}
	s.options.Logger.Warn("Cannot answer a request", zap.String("path", r.URL.Path), zap.Error(err))
	return &problem.Error{Status: http.StatusInternalServerError, Message: err.Error()}
}
