package elastic

import (
	"time"

	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
)

// Options configure a Decoder. The zero value reads a backend agent's stream,
// and repairs what it can.
type Options struct {
	// Strict refuses what the published schemas refuse, instead of mending it.
	Strict bool
	// Now gives the time of arrival; nil means time.Now.
	Now func() time.Time
	// OnRepair, if set, is called for each value mended in an accepted line,
	// with one of a few fixed words.
	OnRepair func(reason string)
	// StartTimes, if set, remembers the series of sums from one stream to the next.
	StartTimes *starttime.Tracker

	// V3 reads version 3 of the RUM intake: short names and nested events.
	V3 bool
	// Browser says that the stream came by a RUM route.
	Browser bool
	// ClientAddress and UserAgent are those of the HTTP request. They count
	// only with Browser.
	ClientAddress, UserAgent string
	// DropPersonalData keeps a browser's address and user agent out of its events.
	// As in APM Server, what a backend agent reports stays.
	DropPersonalData bool
	// DefaultEnvironment is the environment of a service that names none.
	DefaultEnvironment string
	// Allow, if set, is asked about the metadata and about each event that
	// names another agent or service. Metadata and Event return its error as
	// it is, and nothing of that line remains.
	Allow func(agentName, serviceName string) error
	// SourceMaps, if set, resolves stack frames. It counts only with Browser.
	SourceMaps SourceMaps
}

// SourceMaps finds the original of a position in a minified bundle. Line and
// column are as the agent sent them.
type SourceMaps interface {
	Resolve(service, version, bundleURL string, line, column int) (sourcemap.Position, bool)
}
