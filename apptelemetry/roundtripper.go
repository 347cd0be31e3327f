package apptelemetry

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
)

// RoundTripper records each request that has a context as a call, sends x-apm-telemetry-context,
// traceparent and tracestate with it, and takes the sync mark from the answer. The call ends with
// the answer's body, and has failed if the status is 400 or more. Its url.full has no user and no query.
// A nil next is http.DefaultTransport.
func RoundTripper(next http.RoundTripper) http.RoundTripper {
	if next == nil {
		next = http.DefaultTransport
	}
	return &roundTripper{next}
}

type roundTripper struct{ next http.RoundTripper }

func (t *roundTripper) RoundTrip(original *http.Request) (*http.Response, error) {
	ctx := original.Context()
	if scopeOf(ctx) == nil || original.URL == nil {
		return t.next.RoundTrip(original)
	}
	method, u := cmp.Or(original.Method, http.MethodGet), original.URL
	// The user and the query are left out, as they often hold secrets.
	public := url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath}
	call := StartCall(ctx, method+" "+u.Host,
		Attr("http.request.method", String(method)),
		Attr("url.full", String(public.String())),
		Attr("server.address", String(u.Hostname())))

	request := original.WithContext(ctx)
	if request.Header = original.Header.Clone(); request.Header == nil {
		request.Header = http.Header{}
	}
	call.setHeaders(request.Header)
	response, err := t.next.RoundTrip(request)
	if err != nil {
		call.End(err)
		return response, err
	}
	SetSyncMark(ctx, decodeHeader(response.Header.Get(headerSyncMark)))
	body := &callBody{response.Body, call, response.StatusCode}
	if response.Body == nil || response.Body == http.NoBody || response.StatusCode == http.StatusSwitchingProtocols {
		body.end(false)
	} else {
		response.Body = body
	}
	return response, nil
}

// CloseIdleConnections is for http.Client.
func (t *roundTripper) CloseIdleConnections() {
	(&http.Client{Transport: t.next}).CloseIdleConnections()
}

// callBody ends a call when the answer has been read or closed.
type callBody struct {
	io.ReadCloser
	call   Call
	status int
}

func (b *callBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if err != nil {
		b.end(!errors.Is(err, io.EOF))
	}
	return n, err
}

func (b *callBody) Close() error {
	b.end(false)
	return b.ReadCloser.Close()
}

func (b *callBody) end(broken bool) {
	b.call.end(broken || b.status >= http.StatusBadRequest, []Attribute{Attr("http.response.status_code", Int(b.status))})
}
