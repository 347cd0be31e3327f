// Package sourcemap finds the original places of browsers' stack frames, with source maps from a
// folder. Anonymous callers choose the names, so nothing is fetched and nothing outside is read.
package sourcemap

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// MaxFrames is how many frames of one event a caller should resolve. Browsers send 10 to 128.
const MaxFrames = 200

const (
	maxNameBytes    = 1024 // of a service, a version and a bundle's path together
	maxURLBytes     = 8 << 10
	warningsAMinute = 10 // of each kind
)

// Position is a place in an original source. Lines and columns count from 1, as in browsers.
// Its strings share no memory with the cached map.
type Position struct {
	File string
	// Function is the original identifier at this place, or empty. At a call it names what is
	// called, which is the function of the next frame towards the top of the stack.
	Function     string
	Line, Column int
}

// Maps is a folder of source maps, laid out as <service>/<version>/<bundle's URL path>.map.
// It is safe for concurrent use, and holds nothing that needs closing.
type Maps struct {
	cache *cache
}

// Open checks that folder can be read. Maps are loaded when a frame needs them.
func Open(folder string, logger *zap.Logger) (*Maps, error) {
	root, err := os.OpenRoot(folder)
	if err == nil {
		err = root.Close()
	}
	if err != nil {
		return nil, fmt.Errorf("the folder of source maps: %w", err)
	}
	logger = logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, warningsAMinute, 0)
	}))
	return &Maps{cache: newCache(folder, logger)}, nil
}

// Resolve returns the original of a place in a bundle, or false if no usable map covers it.
func (m *Maps) Resolve(service, version, bundleURL string, line, column int) (Position, bool) {
	name, ok := mapName(service, version, bundleURL)
	if !ok || line < 1 || column < 0 {
		return Position{}, false
	}
	found := m.cache.get(name)
	if found == nil {
		return Position{}, false
	}
	return found.resolve(line, column)
}

// mapName is the path of a bundle's map. No part can climb into the folder of another.
func mapName(service, version, bundleURL string) (string, bool) {
	if len(bundleURL) > maxURLBytes {
		return "", false
	}
	if end := strings.IndexAny(bundleURL, "?#"); end >= 0 {
		bundleURL = bundleURL[:end]
	}
	bundle, err := url.Parse(bundleURL)
	if err != nil || bundle.Path == "" {
		return "", false
	}
	name := service + "/" + version + path.Clean("/"+bundle.Path) + ".map"
	return name, len(name) <= maxNameBytes && fs.ValidPath(name) && !strings.Contains(name, `\`)
}
