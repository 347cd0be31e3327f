package sourcemap

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/time/rate"
)

// cartMap maps the bundle's columns 1 to 10 to cart.js:1:1, and the rest of the line to pay at 4:3.
const cartMap = `{"version":3,"sources":["cart.js"],"names":["pay"],"mappings":"AAAA,UAGEA",
"sourcesContent":["one\r\ntwo\r\nthree\r\n  pay()\r\nfive\r\n"]}`

const bundle = "https://shop.example/js/app.js"

type fixture struct {
	*Maps
	t      *testing.T
	folder string
	logs   *observer.ObservedLogs
	now    time.Time
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	core, logs := observer.New(zap.WarnLevel)
	f := &fixture{t: t, folder: filepath.Join(t.TempDir(), "maps"), logs: logs, now: time.Now()}
	require.NoError(t, os.Mkdir(f.folder, 0o750))
	var err error
	f.Maps, err = Open(f.folder, zap.New(core))
	require.NoError(t, err)
	f.cache.now = func() time.Time { return f.now }
	return f
}

func (f *fixture) write(name, content string) string {
	f.t.Helper()
	path := filepath.Join(f.folder, name)
	require.NoError(f.t, os.MkdirAll(filepath.Dir(path), 0o750))
	require.NoError(f.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// fileOf is the source of a bundle of shop 1.0, or empty.
func (f *fixture) fileOf(bundleURL string) string {
	at, _ := f.Resolve("shop", "1.0", bundleURL, 1, 11)
	return at.File
}

func TestOpenRefusesAMissingFolder(t *testing.T) {
	_, err := Open(filepath.Join(t.TempDir(), "absent"), zap.NewNop())
	assert.ErrorContains(t, err, "absent")
}

func TestResolve(t *testing.T) {
	f := newFixture(t)
	f.write("shop/1.0/js/app.js.map", cartMap)

	at, ok := f.Resolve("shop", "1.0", bundle, 1, 11)
	require.True(t, ok)
	assert.Equal(t, Position{File: "cart.js", Function: "pay", Line: 4, Column: 3}, at)

	at, ok = f.Resolve("shop", "1.0", bundle, 1, 10)
	require.True(t, ok)
	assert.Equal(t, Position{File: "cart.js", Line: 1, Column: 1}, at)

	for _, place := range [][2]int{{2, 1}, {0, 1}, {-1, 1}, {1, -1}} {
		_, ok = f.Resolve("shop", "1.0", bundle, place[0], place[1])
		assert.False(t, ok, place)
	}
	assert.Zero(t, f.logs.Len())
}

func TestOnlyTheBundlesPathCounts(t *testing.T) {
	f := newFixture(t)
	f.write("shop/1.0/js/app.js.map", cartMap)
	for _, url := range []string{
		bundle + "?v=%zz", bundle + "#%", "http://cdn.example:81//js/./x/../%61pp.js", "/js/app.js", "js/app.js",
	} {
		assert.Equal(t, "cart.js", f.fileOf(url), url)
	}
	for _, url := range []string{"", "<anonymous>", "data:js/app.js", "/js/%zz", "/js/app.js%00", bundle + "?" + strings.Repeat("x", maxURLBytes)} {
		assert.Empty(t, f.fileOf(url), url)
	}
}

func TestNamesStayInTheirFolder(t *testing.T) {
	f := newFixture(t)
	outside := f.write("../outside/1.0/app.js.map", cartMap)
	f.write("other/1.0/app.js.map", cartMap)
	f.write("shop/app.js.map", cartMap)
	inside := f.write("shop/1.0/app.js.map", cartMap)
	require.NoError(t, os.Symlink(outside, filepath.Join(filepath.Dir(inside), "out.js.map")))
	require.NoError(t, os.Symlink("app.js.map", filepath.Join(filepath.Dir(inside), "in.js.map")))

	assert.Equal(t, "cart.js", f.fileOf("/in.js"))
	for _, names := range [][3]string{
		{"shop", "1.0", "/out.js"},
		{"../outside", "1.0", "/app.js"},
		{"shop", "../other/1.0", "/app.js"},
		{"shop", "", "/app.js"},
		{"shop", "1.0", "/../../other/1.0/app.js"},
		{"shop", "1.0", "/%2e%2e/%2e%2e/%2e%2e/outside/1.0/app.js"},
	} {
		_, ok := f.Resolve(names[0], names[1], names[2], 1, 1)
		assert.False(t, ok, names)
	}
}

func TestMapsAsToolsSaveThem(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(cartMap)
	require.NoError(t, err)
	for name, content := range map[string]string{
		"BOM":            "\uFEFF" + cartMap,
		"UTF-16":         utf16,
		"prefix":         ")]}'\n" + cartMap,
		"BOM and prefix": "\uFEFF)]}',\r\n" + cartMap,
		"prefix in line": ")]}'" + cartMap,
		"index map":      `{"version":3,"sections":[{"offset":{"line":0,"column":0},"map":` + cartMap + `}]}`,
		"no content":     `{"version":3,"sources":["cart.js"],"sourcesContent":[null],"mappings":"AAAA"}`,
	} {
		f := newFixture(t)
		f.write("shop/1.0/js/app.js.map", content)
		assert.Equal(t, "cart.js", f.fileOf(bundle), name)
	}
}

func TestBrokenMapIsLoggedOnce(t *testing.T) {
	for name, content := range map[string]string{
		"empty":          "",
		"HTML":           "<html>",
		"cut":            cartMap[:40],
		"version":        `{"version":2,"mappings":"AAAA"}`,
		"section no map": `{"version":3,"sections":[{}]}`,
	} {
		f := newFixture(t)
		f.write("shop/1.0/js/app.js.map", content)
		for range 3 {
			assert.Empty(t, f.fileOf(bundle), name)
			f.now = f.now.Add(recheckAfter)
		}
		require.Equal(t, 1, f.logs.Len(), name)
		assert.Equal(t, "shop/1.0/js/app.js.map", f.logs.All()[0].ContextMap()["map"])
	}
}

func TestWrongIndexCostsOnlyItsFrame(t *testing.T) {
	f := newFixture(t)
	f.write("shop/1.0/js/app.js.map", `{"version":3,"sources":["cart.js"],"mappings":"AAAA,UKAA"}`)
	assert.Empty(t, f.fileOf(bundle))
	_, ok := f.Resolve("shop", "1.0", bundle, 1, 1)
	assert.True(t, ok)
}

func TestHugeFileAndFolderAreNotRead(t *testing.T) {
	f := newFixture(t)
	require.NoError(t, os.Truncate(f.write("shop/1.0/huge.js.map", cartMap), maxFileBytes+1))
	f.write("shop/1.0/folder.js.map/file", "")
	assert.Empty(t, f.fileOf("/huge.js"))
	assert.Empty(t, f.fileOf("/folder.js"))
	require.Equal(t, 2, f.logs.Len())
	assert.Equal(t, "it is larger than 64 MiB", f.logs.All()[0].ContextMap()["error"])
	assert.Equal(t, "it is not a regular file", f.logs.All()[1].ContextMap()["error"])
}

func TestChangesArePickedUp(t *testing.T) {
	f := newFixture(t)
	expectChange := func(before, after string) {
		t.Helper()
		assert.Equal(t, before, f.fileOf(bundle))
		f.now = f.now.Add(recheckAfter)
		assert.Equal(t, after, f.fileOf(bundle))
	}
	assert.Empty(t, f.fileOf(bundle))
	f.write("shop/1.0/js/app.js.map", cartMap)
	expectChange("", "cart.js")
	f.write("shop/1.0/js/app.js.map", strings.Replace(cartMap, "cart", "basket", 1))
	expectChange("cart.js", "basket.js")
	require.NoError(t, os.RemoveAll(f.folder))
	expectChange("basket.js", "")
	f.write("shop/1.0/js/app.js.map", cartMap)
	expectChange("", "cart.js")
}

func TestMadeUpNamesAreBounded(t *testing.T) {
	f := newFixture(t)
	f.write("shop/1.0/js/app.js.map", cartMap)
	require.Equal(t, "cart.js", f.fileOf(bundle))
	for i := range maxCachedNames + 100 {
		assert.Empty(t, f.fileOf(fmt.Sprintf("/%d.js", i)))
	}
	assert.Equal(t, maxCachedNames, f.cache.missing.Len())
	assert.Equal(t, 1, f.cache.files.Len())
	assert.Equal(t, warningsAMinute, f.logs.Len())
}

func TestCachedBytesAndLoadingAreBounded(t *testing.T) {
	f := newFixture(t)
	f.cache.maxBytes = 2 * int64(len(cartMap))
	f.cache.budget = rate.NewLimiter(rate.Limit(len(cartMap)), 3*len(cartMap))
	for _, name := range []string{"a.js", "b.js", "c.js"} {
		f.write("shop/1.0/"+name+".map", cartMap)
		assert.Equal(t, "cart.js", f.fileOf(name))
	}
	assert.Equal(t, []string{"shop/1.0/b.js.map", "shop/1.0/c.js.map"}, f.cache.files.Keys())
	assert.Empty(t, f.fileOf("a.js"), "the budget is spent")
	assert.Equal(t, "cart.js", f.fileOf("b.js"))
	f.now = f.now.Add(2 * time.Second)
	assert.Equal(t, "cart.js", f.fileOf("a.js"))
}

func TestConcurrentCallersShareOneLoad(t *testing.T) {
	f := newFixture(t)
	f.cache.budget = rate.NewLimiter(1, len(cartMap))
	f.write("shop/1.0/js/app.js.map", cartMap)
	var callers sync.WaitGroup
	for i := range 16 {
		callers.Go(func() {
			assert.Equal(t, "cart.js", f.fileOf(bundle))
			assert.Empty(t, f.fileOf(fmt.Sprintf("/%d.js", i)))
		})
	}
	callers.Wait()
}
