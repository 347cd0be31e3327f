package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// codeBlock is a fenced block of a page of the manual.
type codeBlock struct {
	language, code string
	// heading is the last one before the block, and intro the prose since the block before.
	heading, intro string
}

func codeBlocks(t *testing.T, page string) []codeBlock {
	t.Helper()
	var blocks []codeBlock
	var heading string
	headings := regexp.MustCompile(`(?m)^#+ (.+)$`)
	for _, match := range regexp.MustCompile("(?s)(.*?)```(\\w+)\n(.*?)```").FindAllStringSubmatch(readRepoFile(t, page), -1) {
		for _, found := range headings.FindAllStringSubmatch(match[1], -1) {
			heading = found[1]
		}
		blocks = append(blocks, codeBlock{language: match[2], code: match[3], heading: heading, intro: match[1]})
	}
	require.NotEmpty(t, blocks, page)
	return blocks
}

// commandWith returns the one shell block of a page that contains the text.
func commandWith(t *testing.T, page, text string) string {
	t.Helper()
	var found []string
	for _, block := range codeBlocks(t, page) {
		if block.language == "sh" && strings.Contains(block.code, text) {
			found = append(found, block.code)
		}
	}
	require.Len(t, found, 1, "commands with %q in %s", text, page)
	return found[0]
}

// startShell runs a script in the collector's folder and with its variables, with the binary on the PATH as "spanfold".
func (s *spanfold) startShell(script string) *process {
	s.t.Helper()
	programs := s.t.TempDir()
	require.NoError(s.t, os.Symlink(binary, filepath.Join(programs, "spanfold")))
	env := append([]string{"PATH=" + programs + string(os.PathListSeparator) + os.Getenv("PATH"), "no_proxy=127.0.0.1"}, s.env...)
	return startProcess(s.t, s.dir, env, "sh", "-ec", script)
}

// shell runs a script that must succeed, and returns its output.
func (s *spanfold) shell(script string) string {
	s.t.Helper()
	p := s.startShell(script)
	require.Zero(s.t, p.wait(), script)
	return p.output()
}

// assertManualFindsEachFault runs the commands of docs/investigate.md on a running demo.
func assertManualFindsEachFault(t *testing.T, demo *spanfold) {
	t.Helper()
	reader := newInstallation(t)
	reader.env = []string{"SPANFOLD_DATABASE=" + demo.database}
	for command, want := range map[string]string{
		"select=slow":        `(?s)a\.labels\.tenant=globex.*FROM grants`,
		"by=service_version": `(?s)4\.1\.0.* 1\d(\.\d+)? +SELECT cents FROM prices`,
		"select=failed":      `(?s)pay-2 +100%.*DNSError`,
		"order_id=1200":      `POST /orders`,
	} {
		assert.Regexp(t, want, reader.shell(commandWith(t, "docs/investigate.md", command)))
	}
}
