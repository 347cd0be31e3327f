package viewer

import (
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/link"
)

var securityHeaders = map[string]string{
	"Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	"X-Content-Type-Options":       "nosniff",
	"Referrer-Policy":              "same-origin",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Cache-Control":                "no-store",
}

// Guard keeps other web sites from using the viewer through a user's browser.
type Guard struct {
	// Address is where the viewer listens.
	Address net.Addr
	// AllowedHosts are the names, besides those of loopback, under which it answers.
	AllowedHosts []string
}

// Wrap sets the security headers, and refuses foreign host names and changes from other origins.
// It belongs outside all other handlers, authentication too.
func (g Guard) Wrap(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		switch host := link.HostName(r); {
		case !g.answersTo(host):
			Refuse(w, r, fmt.Sprintf("The viewer does not answer to the host name %q. Use localhost, or add the name to its allowed_hosts.", host), http.StatusForbidden)
		case origins.Check(r) != nil:
			Refuse(w, r, "The viewer takes changes only from its own pages.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// answersTo keeps out a web page whose own name has been pointed at this machine (DNS rebinding).
func (g Guard) answersTo(host string) bool {
	if _, isTCP := g.Address.(*net.TCPAddr); len(g.AllowedHosts) == 0 && (!isTCP || g.BeyondLoopback()) {
		return true
	}
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host).IsLoopback() ||
		slices.ContainsFunc(g.AllowedHosts, func(allowed string) bool { return strings.EqualFold(allowed, host) })
}

// BeyondLoopback reports whether other machines may reach the viewer.
func (g Guard) BeyondLoopback() bool {
	address, isTCP := g.Address.(*net.TCPAddr)
	return isTCP && !address.IP.IsLoopback()
}

// Refuse answers a client that is not let in. It sends no page, since that client could not load the stylesheet.
func Refuse(w http.ResponseWriter, r *http.Request, message string, status int) {
	if status == http.StatusUnauthorized {
		// confighttp sends no challenge, and without one a browser never asks for a password.
		w.Header().Set("WWW-Authenticate", `Basic realm="Spanfold", charset="UTF-8"`)
	}
	if api.Serves(r) {
		api.WriteError(w, status, message)
		return
	}
	http.Error(w, message, status)
}
