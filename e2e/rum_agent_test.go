package e2e

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRUMAgent(t *testing.T) {
	findChromium(t)
	assets, sourceMaps := buildWebShop(t)
	for _, apiVersion := range []string{"2", "3"} {
		t.Run("apiVersion "+apiVersion, func(t *testing.T) {
			routes := http.NewServeMux()
			site := httptest.NewServer(routes)
			t.Cleanup(site.Close)

			s := newSpanfold(t)
			s.set("receivers.elastic_intake.secret_token", "backend-only")
			s.set("receivers.elastic_intake.rum.allow_origins", `["`+site.URL+`"]`)
			s.set("receivers.elastic_intake.rum.source_maps", sourceMaps)
			s.set("receivers.elastic_intake.agent_config", `[{service: {name: web-shop}, settings: {transaction_sample_rate: "1"}}]`)
			s.start()
			_, shopURL := startNodeShop(t, s, "ELASTIC_APM_SECRET_TOKEN=backend-only")
			backend, err := url.Parse(shopURL)
			require.NoError(t, err)
			routes.Handle("/checkout", httputil.NewSingleHostReverseProxy(backend))
			routes.Handle("/assets/", http.StripPrefix("/assets", http.FileServer(http.Dir(assets))))
			routes.Handle("/{$}", http.FileServer(http.Dir("testdata/web-shop")))

			b := newBrowser(t)
			b.open(site.URL + "/?apiVersion=" + apiVersion + "&serverUrl=http://" + s.intake)
			// A click before the page load is sent would become a part of it.
			s.awaitRows(`SELECT service_version, span_count > 1, url_path FROM requests WHERE service_name = 'web-shop'`, "1.4.0|1|/")
			assert.Equal(t, []string{"127.0.0.1|1"}, s.query(t, `SELECT attributes ->> '$."client.address"',
				attributes ->> '$."user_agent.original"' LIKE '%Chrome%' FROM spans JOIN requests ON span_id = request_id`))

			b.click("#checkout")
			assert.Equal(t, []string{"status 201"}, b.texts("output"))
			s.awaitRows(`SELECT click.request_name, click.http_calls, call.kind, served.service_name, served.name
				FROM requests click
				JOIN spans call ON call.trace_id = click.trace_id AND call.parent_span_id = click.request_id
				JOIN spans served ON served.trace_id = call.trace_id AND served.parent_span_id = call.span_id
				WHERE click.service_name = 'web-shop'`,
				"Click - button|1|client|node-shop|POST /checkout")

			b.click("#discount")
			// By its message, since with apiVersion 3 the agent leaves out an exception's type.
			s.awaitRows(`SELECT service_name, attributes ->> '$."exception.message"' FROM logs`,
				"web-shop|Uncaught RangeError: the discount exceeds the total")
			stack := s.query(t, `SELECT attributes ->> '$."exception.stacktrace"' FROM logs`)[0]
			assert.Regexp(t, `applyDiscount.*src/cart\.js:5\b.*\n.*showTotal.*src/cart\.js:11\b`, stack)

			assert.Equal(t, []string{"uncaught: the discount exceeds the total"}, b.complaints())
			assert.Contains(t, ask[[]string](b, "requested"), "http://"+s.intake+"/intake/v"+apiVersion+"/rum/events")
		})
	}
}

// buildWebShop minifies testdata/web-shop as a release would: the site gets the bundle, and only
// Spanfold gets its map.
func buildWebShop(t *testing.T) (assets, sourceMaps string) {
	t.Helper()
	dir := installNodePackage(t, "web-shop")
	assets, sourceMaps = t.TempDir(), t.TempDir()
	esbuild := exec.CommandContext(t.Context(), filepath.Join(dir, "node_modules/.bin/esbuild"), "src/shop.js",
		"--bundle", "--minify", "--sourcemap=external", "--outfile="+filepath.Join(assets, "shop.min.js"))
	esbuild.Dir = dir
	out, err := esbuild.CombinedOutput()
	require.NoError(t, err, "esbuild:\n%s", out)

	release := filepath.Join(sourceMaps, "web-shop/1.4.0/assets")
	require.NoError(t, os.MkdirAll(release, 0o750))
	require.NoError(t, os.Rename(filepath.Join(assets, "shop.min.js.map"), filepath.Join(release, "shop.min.js.map")))
	return assets, sourceMaps
}
