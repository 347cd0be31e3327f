package viewerextension

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// maxConcurrentQueries keeps readers from taking the processors that intake needs.
const maxConcurrentQueries = 4

var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "same-origin",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Cache-Control":                "no-store",
}

// guard comes before all else, authentication too.
func (v *viewer) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		switch host := hostName(r); {
		case !v.answersTo(host):
			refuse(w, r, fmt.Sprintf("The viewer does not answer to the host name %q. Use localhost, or add the name to its allowed_hosts.", host), http.StatusForbidden)
		case origins.Check(r) != nil:
			refuse(w, r, "The viewer takes changes only from its own pages.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func hostName(r *http.Request) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: r.Host}).Hostname()), ".")
}

// answersTo keeps out a web page whose own name has been pointed at this machine (DNS rebinding).
func (v *viewer) answersTo(host string) bool {
	if _, isTCP := v.address.(*net.TCPAddr); len(v.config.AllowedHosts) == 0 && (!isTCP || v.beyondLoopback()) {
		return true
	}
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback() ||
		slices.ContainsFunc(v.config.AllowedHosts, func(allowed string) bool { return strings.EqualFold(allowed, host) })
}

func (v *viewer) beyondLoopback() bool {
	address, isTCP := v.address.(*net.TCPAddr)
	return isTCP && !address.IP.IsLoopback()
}

// refuse answers a client that is not let in, and so cannot load a page's stylesheet either.
func refuse(w http.ResponseWriter, r *http.Request, message string, status int) {
	if status == http.StatusUnauthorized {
		// confighttp sends no challenge, and without one a browser never asks for a password.
		w.Header().Set("WWW-Authenticate", `Basic realm="Spanfold", charset="UTF-8"`)
	}
	if isAPI(r) {
		writeJSONError(w, status, message)
		return
	}
	http.Error(w, message, status)
}

// bounded gives a request its turn and its deadline.
func (v *viewer) bounded(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), v.config.QueryTimeout)
		defer cancel()
		select {
		case v.turns <- struct{}{}:
			defer func() { <-v.turns }()
			next.ServeHTTP(w, r.WithContext(ctx))
		case <-ctx.Done():
			w.Header().Set("Retry-After", "5")
			v.fail(w, r, &statusError{http.StatusServiceUnavailable, "The viewer is busy with other queries. Try again in a moment."})
		}
	})
}
