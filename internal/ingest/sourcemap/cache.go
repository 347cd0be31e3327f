package sourcemap

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"go.uber.org/zap"
	"golang.org/x/time/rate"
)

const (
	maxFileBytes   = 64 << 20
	maxCachedBytes = 256 << 20 // counted as the files' sizes
	maxCachedNames = 4096      // of files, and again of names that have none
	// Asking in turn for more maps than the cache holds must not keep a core parsing.
	loadBytesASecond = 8 << 20
	recheckAfter     = 5 * time.Second
)

// cache remembers what each name led to, and looks at the folder again after recheckAfter.
type cache struct {
	folder   string
	logger   *zap.Logger
	now      func() time.Time
	maxBytes int64

	loading sync.Mutex // one file is parsed at a time, while cached maps stay available
	budget  *rate.Limiter

	mu      sync.Mutex
	files   *simplelru.LRU[string, entry]
	missing *simplelru.LRU[string, entry] // apart, so that made-up names evict no map
	bytes   int64
}

type entry struct {
	checked time.Time
	file    fs.FileInfo // nil if there is none
	parsed  *parsedMap  // nil if the file is missing or broken
}

func (e entry) weight() int64 {
	if e.parsed == nil {
		return 0
	}
	return e.file.Size()
}

func (e entry) isOf(file fs.FileInfo) bool {
	return e.file != nil && os.SameFile(e.file, file) && e.file.Size() == file.Size() &&
		e.file.ModTime().Equal(file.ModTime()) && e.file.Mode() == file.Mode()
}

func newCache(folder string, logger *zap.Logger) *cache {
	c := &cache{
		folder: folder, logger: logger, now: time.Now, maxBytes: maxCachedBytes,
		budget: rate.NewLimiter(loadBytesASecond, maxCachedBytes),
	}
	// NewLRU fails only for a size below 1.
	c.files, _ = simplelru.NewLRU(maxCachedNames, func(_ string, e entry) { c.bytes -= e.weight() })
	c.missing, _ = simplelru.NewLRU[string, entry](maxCachedNames, nil)
	return c
}

// get returns nil if name has no usable map.
func (c *cache) get(name string) *parsedMap {
	known, seen := c.lookUp(name)
	if seen && c.now().Sub(known.checked) < recheckAfter {
		return known.parsed
	}
	// The folder is opened anew, as a deployment may have swapped it as a whole.
	root, err := os.OpenRoot(c.folder)
	var file fs.FileInfo
	if err == nil {
		defer func() { _ = root.Close() }()
		file, err = root.Stat(name)
	}
	switch {
	case err != nil:
		if !seen || known.file != nil {
			c.logger.Warn("No source map: frames of this bundle stay as sent", zap.String("folder", c.folder), zap.Error(err))
		}
		return c.store(name, entry{})
	case known.isOf(file):
		return c.store(name, known)
	}
	return c.load(root, name, file)
}

func (c *cache) load(root *os.Root, name string, file fs.FileInfo) *parsedMap {
	c.loading.Lock()
	defer c.loading.Unlock()
	if known, _ := c.lookUp(name); known.isOf(file) { // another caller was first
		return known.parsed
	}
	if file.Size() <= maxFileBytes && !c.budget.AllowN(c.now(), int(file.Size())) {
		c.logger.Warn("More source maps are in use than the cache holds: some frames stay as sent", zap.String("map", name))
		return nil
	}
	parsed, err := readMap(root, name, file)
	if err != nil {
		c.logger.Warn("Unusable source map: frames of this bundle stay as sent",
			zap.String("folder", c.folder), zap.String("map", name), zap.Error(err))
	}
	return c.store(name, entry{file: file, parsed: parsed})
}

func readMap(root *os.Root, name string, file fs.FileInfo) (*parsedMap, error) {
	if !file.Mode().IsRegular() { // opening a pipe would block
		return nil, errors.New("it is not a regular file")
	}
	if file.Size() > maxFileBytes {
		return nil, fmt.Errorf("it is larger than %d MiB", maxFileBytes>>20)
	}
	opened, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = opened.Close() }()
	content := make([]byte, file.Size())
	if _, err := io.ReadFull(opened, content); err != nil {
		return nil, err
	}
	return parse(content)
}

func (c *cache) lookUp(name string) (entry, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known, ok := c.files.Get(name); ok {
		return known, true
	}
	return c.missing.Get(name)
}

// store records e as checked just now, and returns its map.
func (c *cache) store(name string, e entry) *parsedMap {
	e.checked = c.now()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.files.Remove(name)
	if e.file == nil {
		c.missing.Add(name, e)
		return nil
	}
	c.missing.Remove(name)
	c.files.Add(name, e)
	c.bytes += e.weight()
	for c.bytes > c.maxBytes {
		c.files.RemoveOldest()
	}
	return e.parsed
}
