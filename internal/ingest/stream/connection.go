package stream

import (
	"context"
	"io"
	"net/http"
	"time"
)

// lingerTime is how long a client may go on sending after an early answer.
const lingerTime = time.Second

type controlKey struct{}

// withControl stores the connection's ResponseController in the request. Middleware may wrap the
// ResponseWriter in one that cannot set deadlines, so handlers cannot make the controller themselves.
func withControl(w http.ResponseWriter, r *http.Request) *http.Request {
	return r.WithContext(context.WithValue(r.Context(), controlKey{}, http.NewResponseController(w)))
}

func controlOf(w http.ResponseWriter, r *http.Request) *http.ResponseController {
	if control, ok := r.Context().Value(controlKey{}).(*http.ResponseController); ok {
		return control
	}
	return http.NewResponseController(w)
}

// answerEarly answers a request whose body has not ended. Left alone, net/http
// would wait for more of a quiet HTTP/1 stream before it sent the answer, and
// reset a busy one before the client had read it.
func answerEarly(w http.ResponseWriter, r *http.Request, write func()) {
	if r.ProtoMajor != 1 {
		write()
		return
	}
	// All errors here mean that the client has gone.
	control := controlOf(w, r)
	w.Header().Set("Connection", "close")
	_ = control.EnableFullDuplex()
	write()
	_ = control.Flush()
	_ = control.SetReadDeadline(time.Now().Add(lingerTime))
	_, _ = io.Copy(io.Discard, r.Body)
}
