package ndjson

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"strings"
	"unicode"

	"go.opentelemetry.io/collector/config/configopaque"
	"go.uber.org/zap"
)

// ValidateToken reports a secret_token that no client could send.
func ValidateToken(token configopaque.String) error {
	text := string(token)
	if text != strings.TrimSpace(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return errors.New("secret_token cannot travel in a header: it has a line break, a control character, or a space at its start or end")
	}
	return nil
}

// RequireToken answers 401 to a request that does not bear the token. An empty
// token lets every request pass.
func (s *Server) RequireToken(token configopaque.String, next http.Handler) http.Handler {
	if token == "" {
		return next
	}
	// Comparing digests hides the token's length as well.
	want := sha256.Sum256([]byte(token))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, sent, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(sent)))
		switch {
		case !strings.EqualFold(scheme, "Bearer"):
			s.refuseStranger(w, r, `a secret token is required, in the header "Authorization: Bearer <token>"`)
		case subtle.ConstantTimeCompare(got[:], want[:]) != 1:
			s.refuseStranger(w, r, "the secret token is wrong")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Server) refuseStranger(w http.ResponseWriter, r *http.Request, message string) {
	s.telemetry.count(r.Context(), s.telemetry.FailedStreams, reasonUnauthorized)
	s.settings.Logger.Warn("A request was not authorized", zap.String("error", message),
		zap.String("client", r.RemoteAddr), zap.String("user_agent", cut([]byte(r.UserAgent()), maxDocumentSize)))
	w.Header().Set("WWW-Authenticate", "Bearer")
	WriteError(w, r, message, http.StatusUnauthorized)
}
