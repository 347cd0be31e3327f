package stream

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
)

// Credentials are what a caller may bring in the Authorization header.
type Credentials struct {
	// SecretToken comes after "Bearer". Empty means none.
	SecretToken configopaque.String
	// APIKeys come after "ApiKey".
	APIKeys []configopaque.String
}

// Validate reports the credentials that no client could send.
func (c Credentials) Validate() error {
	errs := []error{validateSecret("secret_token", c.SecretToken)}
	for i, key := range c.APIKeys {
		name := fmt.Sprintf("api_keys[%d]", i)
		errs = append(errs, validateSecret(name, key))
		if key == "" {
			errs = append(errs, fmt.Errorf("%s is empty", name))
		} else if strings.Contains(string(key), ":") {
			errs = append(errs, fmt.Errorf("%s has a colon: give it as agents send it, which is id:key in base64", name))
		}
	}
	return errors.Join(errs...)
}

// authenticator asks a Collector extension about a request, and returns a context that has the caller's client.Info.
type authenticator func(*http.Request) (context.Context, error)

// takeAuthenticator moves the `auth` setting from confighttp, which would apply it to every path, to the guards.
func (s *Server) takeAuthenticator(ctx context.Context, host component.Host) error {
	auth := s.config.Auth.Get()
	if auth == nil {
		return nil
	}
	extension, err := auth.Config.GetServerAuthenticator(ctx, host.GetExtensions())
	if err != nil {
		return err
	}
	parameters := auth.RequestParameters
	s.config.Auth = configoptional.None[confighttp.AuthConfig]()
	s.authenticator = func(r *http.Request) (context.Context, error) {
		sources, query := r.Header.Clone(), r.URL.Query()
		for _, name := range parameters {
			if values, ok := query[name]; ok {
				sources[name] = values
			}
		}
		return extension.Authenticate(r.Context(), sources)
	}
	return nil
}

// Guard admits a caller who has the secret token or an API key, or whom the server's
// authenticator accepts. If none of these is configured, it admits everybody.
type Guard struct {
	server       *Server
	tokens, keys secrets
}

// NewGuard returns the guard of routes that are not for everybody. The `auth`
// setting holds only for routes behind one.
func (s *Server) NewGuard(credentials Credentials) *Guard {
	return &Guard{server: s, tokens: newSecrets(credentials.SecretToken), keys: newSecrets(credentials.APIKeys...)}
}

// Admits reports whether the request's credentials are good.
func (g *Guard) Admits(r *http.Request) bool {
	_, err := g.identify(r)
	return err == nil
}

// Require answers 401 to a caller that it does not admit.
func (g *Guard) Require(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, err := g.identify(r)
		if err == nil {
			next.ServeHTTP(w, r.WithContext(ctx))
			return
		}
		if len(g.tokens) > 0 {
			w.Header().Add("WWW-Authenticate", "Bearer")
		}
		if len(g.keys) > 0 {
			w.Header().Add("WWW-Authenticate", "ApiKey")
		}
		refusal := &Refusal{Status: http.StatusUnauthorized, Reason: ReasonUnauthorized, Message: err.Error()}
		logged := refusal.Message
		if g.server.authenticator != nil {
			logged = "the authenticator refused it" // its own words may quote the credentials
		}
		g.server.refuse(w, r, refusal, logged)
	})
}

func (g *Guard) identify(r *http.Request) (context.Context, error) {
	scheme, sent, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	sent = strings.TrimSpace(sent)
	isToken := len(g.tokens) > 0 && strings.EqualFold(scheme, "Bearer")
	isKey := len(g.keys) > 0 && strings.EqualFold(scheme, "ApiKey")
	switch {
	case isToken && g.tokens.contain(sent), isKey && g.keys.contain(sent):
		return r.Context(), nil
	case g.server.authenticator != nil:
		return g.server.authenticator(r)
	case isToken:
		return nil, errors.New("the secret token is wrong")
	case isKey:
		return nil, errors.New("the API key is wrong")
	case len(g.tokens) > 0 && len(g.keys) > 0:
		return nil, errors.New(`a secret token or an API key is required, in the header "Authorization: Bearer <token>" or "Authorization: ApiKey <key>"`)
	case len(g.tokens) > 0:
		return nil, errors.New(`a secret token is required, in the header "Authorization: Bearer <token>"`)
	case len(g.keys) > 0:
		return nil, errors.New(`an API key is required, in the header "Authorization: ApiKey <key>"`)
	}
	return r.Context(), nil
}

// RefuseBrowsers answers 403 to a request from a web page. A browser sends a
// page's plain POST to any address, localhost too, but always names its Origin.
func (s *Server) RefuseBrowsers(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Origin") == "" {
			next.ServeHTTP(w, r)
			return
		}
		s.Refuse(w, r, Forbidden("this path is not for browsers, and the request has an Origin header"))
	})
}
