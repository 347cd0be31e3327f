package storage

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// SampleQuery asks for about Size of the selected requests of a base table.
type SampleQuery struct {
	Selection
	Size int
}

// Sample is requests that each had the same chance to be picked, wherever in the range they lie.
// It has all selected requests if they are no more than the query's Size, and never more than that.
type Sample struct {
	Requests []SampledRequest
	// Share is the chance, which is 1 if the sample has them all.
	Share float64
}

// SampledRequest is what it takes to decide whether a request is of interest.
type SampledRequest struct {
	Ref                RequestRef
	Start              time.Time
	Service, Name      string
	DurationMS, Weight float64
	Failed             bool
}

// RequestRef names a stored request. Only the backend that gave it knows what Trace holds.
type RequestRef struct {
	Trace   [16]byte
	Request pcommon.SpanID
}

// Profile is what is known of one request.
type Profile struct {
	// Row is nil if the request was deleted since it was sampled, and all else is then empty too. Its text is cut at ProfileText.
	Row Row
	// Root and Resource are the attributes of the root span, without its stack traces, and of its resource.
	// Profiles may share a map, so it must not be changed.
	Root, Resource pcommon.Map
	// Calls is nil for a request that is not summarized yet; see [Coverage.Unsummarized].
	Calls *model.RequestCalls
}

// ProfileText is the characters at which the text in a [Profile]'s row is cut.
const ProfileText = 500
