package apptelemetry

import (
	"bufio"
	"context"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"strings"
)

// Middleware gives each request to next a context, attached to the caller's if the request has
// x-apm-telemetry-context or traceparent, and answers with x-apm-telemetry-syncmark.
// The function filter, which may be nil, gives a request's filter value.
//
// Unless SetName is called, the request is named by its method and, if next is an
// http.ServeMux, its pattern. It has failed if the status is 500 or more, or if next panics.
// It gets the attributes http.request.method, url.path, http.route and http.response.status_code.
// The caller's sampled flag is passed on, and does not affect recording.
func (a *Application) Middleware(next http.Handler, filter func(*http.Request) string) http.Handler {
	if a.unregistered() {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, original *http.Request) {
		var filterValue string
		if filter != nil {
			filterValue = filter(original)
		}
		ctx := a.begin(original.Context(), "", filterValue, originOf(original.Header))
		SetAttributes(ctx, Attr("http.request.method", String(original.Method)), Attr("url.path", String(original.URL.Path)))
		r := original.WithContext(ctx)
		writer := &markingWriter{ResponseWriter: w, ctx: ctx}
		returned := false
		defer func() {
			if r.MultipartForm != original.MultipartForm {
				original.MultipartForm = r.MultipartForm // for the server to remove its files
			}
			endServed(ctx, r, writer.status, !returned)
		}()
		next.ServeHTTP(writer, r)
		writer.mark(http.StatusOK)
		returned = true
	})
}

func endServed(ctx context.Context, r *http.Request, status int, panicked bool) {
	name := r.Method
	if i := strings.IndexByte(r.Pattern, '/'); i >= 0 {
		name += " " + r.Pattern[i:]
		SetAttributes(ctx, Attr("http.route", String(r.Pattern[i:])))
	}
	if status != 0 {
		SetAttributes(ctx, Attr("http.response.status_code", Int(status)))
	}
	scopeOf(ctx).update(func(r *request) {
		if r.name == "" {
			r.name = name
		}
		r.failed = r.failed || panicked || status >= http.StatusInternalServerError
	})
	ReleaseContext(ctx)
}

// markingWriter sets the sync mark at the last moment before the headers are written.
type markingWriter struct {
	http.ResponseWriter
	ctx    context.Context
	marked bool
	status int
}

func (w *markingWriter) mark(status int) {
	if !w.marked {
		w.marked, w.status = true, status
		w.Header().Set(headerSyncMark, base64.StdEncoding.EncodeToString(GetSyncMark(w.ctx)))
	}
}

func (w *markingWriter) WriteHeader(status int) {
	if status >= http.StatusOK || status == http.StatusSwitchingProtocols {
		w.mark(status)
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *markingWriter) Write(b []byte) (int, error) {
	w.mark(http.StatusOK)
	return w.ResponseWriter.Write(b)
}

// ReadFrom keeps sendfile working.
func (w *markingWriter) ReadFrom(r io.Reader) (int64, error) {
	if w.marked {
		return io.Copy(w.ResponseWriter, r)
	}
	// An empty source writes no headers, so only Write may mark.
	return io.Copy(struct{ io.Writer }{w}, r)
}

func (w *markingWriter) Flush() { _ = w.FlushError() }

func (w *markingWriter) FlushError() error {
	w.mark(http.StatusOK)
	return http.NewResponseController(w.ResponseWriter).Flush()
}

func (w *markingWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, buffer, err := http.NewResponseController(w.ResponseWriter).Hijack()
	w.marked = w.marked || err == nil
	return conn, buffer, err
}

// Unwrap is for http.ResponseController.
func (w *markingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
