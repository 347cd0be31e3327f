package e2e

import (
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// startDemo returns when the demo has its first data. Its temporary folder is in tmp.
func (s *spanfold) startDemo(tmp string) {
	s.t.Helper()
	s.process = startProcess(s.t, s.dir, append(s.env, "TMPDIR="+tmp), binary, append([]string{"demo"}, s.args...)...)
	s.awaitOutput("Ctrl-C stops the demo")
	s.database = regexp.MustCompile(`Database +(.+)`).FindStringSubmatch(s.output())[1]
	s.viewer = regexp.MustCompile(`Open http://(\S+)`).FindStringSubmatch(s.output())[1]
}

func TestDemo(t *testing.T) {
	t.Parallel()
	s, tmp := newSpanfold(t), filepath.Join(t.TempDir(), "with $pace, and #more")
	require.NoError(t, os.Mkdir(tmp, 0o700))
	s.writeFile("definitions/broken.yaml", "columns: 7")
	s.env = []string{"SPANFOLD_DATABASE=own.db", "SPANFOLD_SECRET_TOKEN=own", "APPTELEMETRY_DISABLE_SEND=true"}
	wanted := s.viewer
	s.startDemo(tmp)
	assert.Equal(t, wanted, s.viewer)

	assert.Equal(t, []string{"Shop/Catalog", "Shop/Payments", "Shop/Storefront", "shop-backend", "shop-inventory"},
		s.query(t, `SELECT DISTINCT service_name FROM requests WHERE failed ORDER BY 1`))
	assert.Equal(t, []string{"15"}, s.query(t, `SELECT max(queries) FROM catalog_request JOIN shop_request USING (trace_id)`), "the N+1")
	assert.Equal(t, []string{"1", "2", "3"}, s.query(t, `SELECT DISTINCT payment FROM shop_request WHERE payment NOT NULL ORDER BY 1`))
	assert.Equal(t, []string{"1|1"}, s.query(t, `SELECT min(unixepoch(start_time)) < unixepoch() - 50*60, max(unixepoch(start_time)) <= unixepoch()
		FROM requests WHERE service_name = 'shop-inventory'`), "the replay fills the last hour")
	assert.NotEmpty(t, s.query(t, `SELECT name FROM metrics WHERE name = 'shop.orders'`))
	assert.NotEmpty(t, s.query(t, `SELECT name FROM spans WHERE attributes LIKE '%Order by invoice%'`), "a display name from the package")

	const visits = `SELECT count(*) FROM shop_request`
	first := s.query(t, visits)
	eventually(t, func(c *assert.CollectT) { assert.NotEqual(c, first, s.query(c, visits)) })

	s.stop()
	assert.True(t, strings.HasSuffix(s.output(), "removes its database.\n"), "nothing is said after the tour")
	left, err := os.ReadDir(tmp)
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.NoFileExists(t, filepath.Join(s.dir, "own.db"))
}

func TestDemoLeavesNothingIfItCannotStart(t *testing.T) {
	t.Parallel()
	s, tmp := newSpanfold(t), t.TempDir()
	taken, err := net.Listen("tcp", s.intake)
	require.NoError(t, err)
	defer func() { require.NoError(t, taken.Close()) }()
	s.env = []string{"TMPDIR=" + tmp}
	output, code := s.run("demo")
	assert.Equal(t, 1, code)
	assert.Contains(t, output, "address already in use")
	left, err := os.ReadDir(tmp)
	require.NoError(t, err)
	assert.Empty(t, left)
}
