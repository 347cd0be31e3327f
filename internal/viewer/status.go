package viewer

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/viewer/api"
	"github.com/spanfold/spanfold/internal/viewer/pages"
)

// statusRoutes are apart from the others, since they show this process as well as the database.
func statusRoutes(options Options) map[string]func(http.ResponseWriter, *http.Request) error {
	source := api.StatusSource{
		Reader: options.Client, Database: options.Database, Registry: health.Process,
		Endpoints: func() []string { return options.Listeners().Endpoints() },
	}
	return map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /status":        pages.StatusPage(source),
		"GET /api/v1/status": source.Serve,
	}
}
