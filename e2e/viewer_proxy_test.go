package e2e

import (
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/cli/demo/history"
)

// With a slash after proxy_pass nginx strips the path, and decodes the rest. Without one it passes the path as it is.
const nginxConfig = `
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {}
http {
  access_log off;
  client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
  proxy_max_temp_file_size 0;
  server { listen %[2]s; location /tools/apm/ { proxy_pass http://%[1]s; } location / { return 404; } }
  server { listen %[3]s; location /tools/apm/ { proxy_pass http://%[1]s/; } location / { return 404; } }
}
`

func browseBehindNginx(t *testing.T, b *browser, s *spanfold) {
	nginx := "nginx"
	if _, err := exec.LookPath(nginx); err != nil {
		nginx = "/usr/sbin/nginx" // which is not on the path of Debian's users
	}
	requireTool(t, nginx, "install it with `apt-get install nginx-light`")
	behind := &spanfold{t: t, dir: t.TempDir(), viewer: freeAddress(t), env: []string{"SPANFOLD_DATABASE=" + s.database}}
	behind.args = []string{"--config", repoPath(t, "config/viewer.yaml")}
	behind.set("extensions.viewer.endpoint", behind.viewer)
	behind.set("extensions.viewer.base_path", "/tools/apm/")
	behind.start()
	passing, stripping := freeAddress(t), freeAddress(t)
	behind.writeFile("nginx.conf", fmt.Sprintf(nginxConfig, behind.viewer, passing, stripping))
	startProcess(t, behind.dir, nil, nginx, "-e", "stderr", "-p", behind.dir, "-c", filepath.Join(behind.dir, "nginx.conf"))

	for i, proxy := range []string{passing, stripping} {
		eventually(t, func(c *assert.CollectT) {
			connection, err := net.Dial("tcp", proxy)
			require.NoError(c, err)
			require.NoError(c, connection.Close())
		})
		home := "http://" + proxy + "/tools/apm/"
		b.do("open", "about:blank")
		ask[[]string](b, "requested")
		b.open(home)
		b.click(rowOf("Shop/Storefront") + " a.label")
		assert.Equal(t, "Shop/Storefront", b.text("main:has(#routes) h1"))
		b.click(`a:text-is("Why are some slow?")`)
		b.do("drag", ".heatmap .plot", "0.01", "0.01", "0.99", "0.4")
		b.texts(`a:text-is("Your selection")`)
		b.do("fill", "[name=column]", "request_name")
		b.do("fill", "[name=value]", "GET /products")
		b.do("press", "Enter")
		b.texts(`.chip:has-text("GET /products")`)
		b.search("order_id=" + history.Order)
		b.click(`a.open:text-is("POST /orders")`)
		b.click(`#call-tree a:text-is("INSERT INTO orders")`)
		b.texts(`#details h2:has-text("INSERT INTO orders")`)
		b.goToSection("Recordings")
		b.do("fill", "input[name=application]", "Elsewhere")
		b.do("fill", "input[name=filter]", fmt.Sprint("visitor-", i))
		b.click(`button:text-is("Start recording")`)
		b.click(`main:has(dl.session) button:text-is("Stop")`)
		b.texts(`a.button:has-text("again")`)
		for _, url := range ask[[]string](b, "requested") {
			assert.True(t, strings.HasPrefix(url, home), "%s is outside the path", url)
		}
	}
}
