package e2e

import (
	"cmp"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// browser is a page in a headless Chromium of its own, which ends with the test. Selectors are
// Playwright's: CSS, or such as `text=Save`. A method that takes one waits for a visible match.
type browser struct {
	t        *testing.T
	commands *json.Encoder
	answers  *json.Decoder
	kill     context.CancelFunc
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	chromium := findChromium(t)
	ctx, kill := context.WithCancel(context.Background())
	t.Cleanup(kill)
	driver := exec.CommandContext(ctx, "node", "driver.js", chromium, strconv.FormatInt(patience.Milliseconds(), 10))
	var log strings.Builder
	driver.Dir, driver.Stderr, driver.WaitDelay = installNodePackage(t, "browser"), &log, patience
	input, err := driver.StdinPipe()
	require.NoError(t, err)
	output, err := driver.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, driver.Start())
	t.Cleanup(func() {
		defer time.AfterFunc(patience, kill).Stop()
		assert.NoError(t, input.Close())
		err := driver.Wait()
		assert.NoError(t, err, "the browser's driver:\n%s", log.String())
	})
	return &browser{t: t, commands: json.NewEncoder(input), answers: json.NewDecoder(output), kill: kill}
}

func findChromium(t *testing.T) string {
	t.Helper()
	program := os.Getenv("CHROMIUM")
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if _, err := exec.LookPath(name); err == nil {
			program = cmp.Or(program, name)
		}
	}
	program = cmp.Or(program, "chromium")
	requireTool(t, program, "install it with `apt-get install chromium`, or set CHROMIUM to the path of Chromium or Chrome")
	path, err := exec.LookPath(program)
	require.NoError(t, err)
	path, err = filepath.Abs(path)
	require.NoError(t, err)
	return path
}

// ask runs a command of testdata/browser/driver.js.
func ask[Result any](b *browser, command ...string) Result {
	b.t.Helper()
	defer time.AfterFunc(2*patience, b.kill).Stop() // the driver's own timeout says more, so it goes first
	require.NoError(b.t, b.commands.Encode(command))
	var answer struct {
		Result Result `json:"result"`
		Error  string `json:"error"`
	}
	require.NoError(b.t, b.answers.Decode(&answer), command)
	require.Empty(b.t, answer.Error, command)
	return answer.Result
}

func (b *browser) do(command ...string) {
	b.t.Helper()
	ask[struct{}](b, command...)
}

// open returns when the page has loaded.
func (b *browser) open(url string) {
	b.t.Helper()
	b.do("open", url)
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.do("click", selector)
}

// texts returns the text of each match, as it is shown.
func (b *browser) texts(selector string) []string {
	b.t.Helper()
	return ask[[]string](b, "texts", selector)
}

// complaints returns the console's warnings and errors, and uncaught errors, since the last call.
func (b *browser) complaints() []string {
	b.t.Helper()
	return ask[[]string](b, "complaints")
}
