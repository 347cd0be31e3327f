package pages

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/traceview"
)

func (h Handler) trace(w http.ResponseWriter, r *http.Request) error {
	view, err := traceview.Read(r.Context(), h.Reader, r.PathValue("id"), r.URL.Query().Get("span"))
	if err != nil {
		return err
	}
	view.Find(r.URL.Query().Get("q"))
	return show(w, r, http.StatusOK, "trace.html", view)
}

func (h Handler) consumers(w http.ResponseWriter, r *http.Request) error {
	values := r.URL.Query()
	page, err := params.Count(values, "page", 1, traceview.MaxConsumerPages)
	if err != nil {
		return err
	}
	view, err := traceview.FindConsumers(r.Context(), h.Reader, r.PathValue("id"), values.Get("span"), page)
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "consumers.html", view)
}
