package docs

import (
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	fencedCode  = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode  = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`(?m)\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +([^<\s]\S*)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.+)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)

	foreignFolders = []string{".git", "_build", "bin", "dist", "node_modules"}
)

func readProse(t *testing.T, repo fs.FS, page string) string {
	t.Helper()
	content, err := fs.ReadFile(repo, page)
	require.NoError(t, err)
	return fencedCode.ReplaceAllString(string(content), "")
}

// anchors names the headings as GitHub does.
func anchors(prose string) (names []string) {
	repeats := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(prose, -1) {
		text := strings.ToLower(strings.TrimSpace(link.ReplaceAllString(match[1], "")))
		name := strings.ReplaceAll(notInAnchor.ReplaceAllString(text, ""), " ", "-")
		if repeats[name]++; repeats[name] > 1 {
			name += "-" + strconv.Itoa(repeats[name]-1)
		}
		names = append(names, name)
	}
	return names
}

// checkLinks returns the files that a page links to.
func checkLinks(t *testing.T, repo fs.FS, page string) (targets []string) {
	t.Helper()
	for _, match := range link.FindAllStringSubmatch(inlineCode.ReplaceAllString(readProse(t, repo, page), ""), -1) {
		address, err := url.Parse(match[1] + match[2])
		require.NoError(t, err, page)
		if address.IsAbs() {
			continue
		}
		target := page
		if address.Path != "" {
			target = path.Join(path.Dir(page), address.Path)
		}
		targets = append(targets, target)
		if _, err := fs.Stat(repo, target); err != nil {
			t.Errorf("%s links to %s: %v", page, address, err)
		} else if address.Fragment != "" && path.Ext(target) == ".md" {
			assert.Contains(t, anchors(readProse(t, repo, target)), address.Fragment, "%s links to %s", page, address)
		}
	}
	return targets
}

func TestRelativeLinksAndAnchorsResolve(t *testing.T) {
	checkAllLinks(t, os.DirFS(".."))
}

func TestLinksResolveInTheManualOfAnArchive(t *testing.T) {
	folder := t.TempDir()
	copyManual := exec.Command("sh", "packaging/manual", folder)
	copyManual.Dir = ".."
	out, err := copyManual.CombinedOutput()
	require.NoError(t, err, "%s", out)
	checkAllLinks(t, os.DirFS(folder))
}

func checkAllLinks(t *testing.T, repo fs.FS) {
	t.Helper()
	links := 0
	require.NoError(t, fs.WalkDir(repo, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(foreignFolders, entry.Name()):
			return fs.SkipDir
		case path.Ext(name) == ".md":
			links += len(checkLinks(t, repo, name))
		}
		return nil
	}))
	assert.NotZero(t, links)
}

func TestReadmeLinksToEveryPage(t *testing.T) {
	repo := os.DirFS("..")
	pages, err := fs.Glob(repo, "docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, pages)
	assert.Subset(t, checkLinks(t, repo, "README.md"), pages)
}
