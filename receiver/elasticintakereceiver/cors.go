package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// corsPolicy admits the pages of some origins. Unlike confighttp's, it refuses
// the others' requests, and does not just hide the answers from them.
type corsPolicy struct {
	server  *stream.Server
	origins *regexp.Regexp
	headers string
}

func newCORSPolicy(server *stream.Server, config *RUMConfig) corsPolicy {
	headers := append([]string{"Content-Type", "Content-Encoding", "Accept", "If-None-Match"}, config.AllowHeaders...)
	return corsPolicy{server: server, origins: originMatcher(config.AllowOrigins), headers: strings.Join(headers, ", ")}
}

func originMatcher(patterns []string) *regexp.Regexp {
	alternatives := make([]string, len(patterns))
	for i, pattern := range patterns {
		// Browsers send neither the slash of a copied URL nor a scheme's own port.
		pattern = strings.ToLower(strings.TrimSuffix(pattern, "/"))
		if strings.HasPrefix(pattern, "https://") {
			pattern = strings.TrimSuffix(pattern, ":443")
		} else if strings.HasPrefix(pattern, "http://") {
			pattern = strings.TrimSuffix(pattern, ":80")
		}
		alternatives[i] = strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*")
	}
	return regexp.MustCompile("^(?:" + strings.Join(alternatives, "|") + ")$")
}

// maxOriginSize is above the longest host name with its scheme and port.
const maxOriginSize = 512

func (p corsPolicy) allows(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin == "" && r.Method == http.MethodGet {
		return true // browsers name no origin in a GET to the page's own
	}
	return len(origin) <= maxOriginSize && p.origins.MatchString(strings.ToLower(origin))
}

// route serves next to the allowed origins, and answers their preflights.
func (p corsPolicy) route(next http.Handler, methods ...string) stream.Route {
	methods = append(methods, http.MethodOptions)
	return stream.Route{Methods: methods, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header, origin := w.Header(), r.Header.Get("Origin")
		header.Add("Vary", "Origin")
		if !p.allows(r) {
			p.server.Refuse(w, r, stream.Forbidden(fmt.Sprintf("the origin %.200q is not in rum.allow_origins", origin)))
			return
		}
		if origin != "" {
			header.Set("Access-Control-Allow-Origin", origin)
			header.Set("Access-Control-Expose-Headers", "Etag")
		}
		if r.Method != http.MethodOptions {
			next.ServeHTTP(w, r)
			return
		}
		header.Set("Access-Control-Allow-Methods", strings.Join(methods, ", "))
		header.Set("Access-Control-Allow-Headers", p.headers)
		header.Set("Access-Control-Max-Age", "3600")
		writeEmpty(w)
	})}
}
