package viewerextension

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
)

// statusError is a failure with words for the user.
type statusError struct {
	status  int
	message string
}

func (e *statusError) Error() string { return e.message }

func badRequest(format string, args ...any) error {
	return &statusError{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &statusError{http.StatusNotFound, fmt.Sprintf(format, args...)}
}

// fail answers with an error: as JSON under /api/, and elsewhere as a page.
func (v *viewer) fail(w http.ResponseWriter, r *http.Request, err error) {
	failure, worded := errors.AsType[*statusError](err)
	switch {
	case worded:
	case errors.Is(err, storage.ErrEmpty) && !isAPI(r) && !strings.HasSuffix(r.URL.Path, ".csv"):
		v.showConnect(w, r, true)
		return
	case errors.Is(err, storage.ErrEmpty):
		failure = &statusError{http.StatusNotFound, "Nothing is stored yet."}
	case r.Context().Err() != nil:
		failure = &statusError{http.StatusGatewayTimeout,
			fmt.Sprintf("The database did not answer within %s (query_timeout). Try a shorter time range.", v.config.QueryTimeout)}
	default:
		v.settings.Logger.Warn("Cannot answer a request", zap.String("path", r.URL.Path), zap.Error(err))
		failure = &statusError{http.StatusInternalServerError, err.Error()}
	}
	if isAPI(r) {
		writeJSONError(w, failure.status, failure.message)
		return
	}
	v.renderStatus(w, r, failure.status, "failure.html", struct{ Title, Message string }{http.StatusText(failure.status), failure.message})
}
