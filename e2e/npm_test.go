package e2e

import (
	"os/exec"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// npmInstalls lets each folder be installed once a run.
var npmInstalls = struct {
	sync.Mutex
	done map[string]bool
}{done: map[string]bool{}}

// installNodePackage installs what a folder of testdata depends on, and returns the folder's path.
func installNodePackage(t *testing.T, name string) string {
	t.Helper()
	const howToGet = "install Node.js 18 or later with npm, from https://nodejs.org"
	requireTool(t, "node", howToGet)
	requireTool(t, "npm", howToGet)
	install := exec.CommandContext(t.Context(), "npm", "ci", "--prefer-offline")
	install.Dir = repoPath(t, "e2e/testdata/"+name)

	npmInstalls.Lock()
	defer npmInstalls.Unlock()
	if !npmInstalls.done[name] {
		out, err := install.CombinedOutput()
		require.NoError(t, err, "npm ci:\n%s", out)
		npmInstalls.done[name] = true
	}
	return install.Dir
}

// startNodeShop runs testdata/node-shop under the real Node.js agent, and returns its URL too.
func startNodeShop(t *testing.T, s *spanfold, env ...string) (*process, string) {
	t.Helper()
	address := freeAddress(t)
	shop := startProcess(t, installNodePackage(t, "node-shop"), append([]string{
		"SHOP_ADDRESS=" + address,
		"ELASTIC_APM_SERVER_URL=http://" + s.intake,
		"ELASTIC_APM_SERVICE_NAME=node-shop",
		"ELASTIC_APM_CLOUD_PROVIDER=none", // or the agent probes cloud metadata addresses
		"ELASTIC_APM_API_REQUEST_TIME=1s",
		"ELASTIC_APM_SPAN_COMPRESSION_EXACT_MATCH_MAX_DURATION=90s", // however slow the machine is
	}, env...), "node", "shop.js")
	shop.awaitOutput("shop is listening")
	return shop, "http://" + address
}

func visitShop(t *testing.T, url string, want int) {
	t.Helper()
	status, _ := post(t, url, "text/plain", "")
	require.Equal(t, want, status, url)
}
