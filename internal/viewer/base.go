package viewer

import (
	"net/http"
	"strings"

	"github.com/spanfold/spanfold/internal/viewer/link"
)

// underBase serves a handler under a path. It takes requests without the path too, since some proxies strip it.
func underBase(base string, next http.Handler) http.Handler {
	if base == "" {
		return next
	}
	stripped := http.StripPrefix(base, next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(link.WithBase(r.Context(), base))
		switch {
		case r.URL.Path == base:
			http.Redirect(w, r, link.Of(r).At(base+"/").String(), http.StatusFound)
		case strings.HasPrefix(r.URL.Path, base+"/"):
			stripped.ServeHTTP(w, r)
		default:
			next.ServeHTTP(w, r)
		}
	})
}
