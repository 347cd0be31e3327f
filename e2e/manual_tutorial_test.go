package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

// tutorialResults has, for each output that the tutorial shows, what both it and the real output must match.
var tutorialResults = [][]string{
	{`request_name +count +weighted_count +failed +mean +p50 +p95 +p99 +max`, `GET /invoice +200 +200 +0 `},
	{`a\.labels\.tenant=globex +[\d.]+% `, `(?s)spent on\n.* SELECT sum\(price\) FROM items WHERE order_id = \?`},
	{`GET /invoice +\[billing on `, `Ran 40 times in one request, .*SELECT sum\(price\) FROM items`},
	{`tenant +count\(\*\) +max\(db_calls\)\n[- ]+\nacme +192 +2 *\nglobex +8 +41`},
}

// TestTutorial follows the page from top to bottom. Only the ports differ, and the Python packages are the pinned ones.
func TestTutorial(t *testing.T) {
	requireTool(t, "curl", "install curl")
	requireTool(t, "sqlite3", "install sqlite3")
	libraries := filepath.Join(testdeps.Get(t, "python-shop", os.DirFS(repoPath(t, "e2e/testdata/python-shop"))), "lib")
	s, service := newSpanfold(t), freeAddress(t)
	_, servicePort, err := net.SplitHostPort(service)
	require.NoError(t, err)
	ports := strings.NewReplacer("127.0.0.1:8200", s.intake, "127.0.0.1:8000", service, "--port 8000", "--port "+servicePort)

	var output string
	results := tutorialResults
	for _, block := range codeBlocks(t, "docs/tutorial.md") {
		code := ports.Replace(block.code)
		switch {
		case block.language == "text":
			require.NotEmpty(t, results, "no result is expected for:\n%s", code)
			for _, pattern := range results[0] {
				assert.Regexp(t, pattern, output)
				assert.Regexp(t, pattern, code, "the page")
			}
			results = results[1:]
		case block.language != "sh":
			name := regexp.MustCompile("(?i)save this as `(.+?)`").FindStringSubmatch(block.intro)
			require.NotNil(t, name, "no file is named for:\n%s", code)
			s.writeFile(name[1], code)
		case code == "spanfold\n":
			if s.process != nil {
				s.stop()
			}
			s.start()
		case strings.Contains(code, "pip install"):
			// -S hides the machine's own packages, from which the agent would load plug-ins.
			s.writeFile("venv/bin/flask", fmt.Sprintf("#!/bin/sh\nPYTHONPATH='%s' exec python3 -S -m flask \"$@\"\n", libraries))
			s.shell("chmod +x venv/bin/flask")
		case strings.Contains(code, "flask run"):
			require.Contains(t, code, "ELASTIC_APM_CLOUD_PROVIDER=none", "or the agent probes cloud metadata addresses")
			s.startShell("exec env ELASTIC_APM_SERVER_TIMEOUT=90s " + code).awaitOutput("Running on")
		case strings.HasPrefix(code, "curl"):
			assert.Empty(t, s.shell(code))
			s.awaitRows("SELECT count(*), sum(db_calls) FROM requests", "200|712")
		default:
			output = s.shell(code)
		}
	}
	assert.Empty(t, results, "results that the page does not show")
}
