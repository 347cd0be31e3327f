// Package attrs names the attributes by which one component tells something
// to another. They are stored and exported, so they never change.
package attrs

// What the Elastic intake says about a span's part in its request.
const (
	ElasticTransactionID  = "elastic.transaction_id"
	ElasticCompositeCount = "elastic.composite.count"
	ElasticCompositeSum   = "elastic.composite.sum"
	ElasticSampleRate     = "elastic.sample_rate"
)

// An Elastic error is a log record with this event name, and with its id in this attribute.
const (
	ExceptionEvent = "exception"
	ElasticErrorID = "elastic.id"
)

// An app.telemetry event, on the span or span event that it became.
const (
	Module      = "apptelemetry.module"
	EventID     = "apptelemetry.event.id"
	Params      = "apptelemetry.params"
	LeaveParams = "apptelemetry.leave.params"
	// Format names the parameters, as in "a;b{format}". DisplayName is
	// DisplayTemplate with their values filled in.
	Format          = "apptelemetry.format"
	DisplayName     = "apptelemetry.display_name"
	DisplayTemplate = "apptelemetry.display_template"
	// Sequence is the event's place in its context, from 1. It orders events
	// that a coarse clock gave the same time, and others may lack it.
	Sequence      = "apptelemetry.sequence"
	LeaveSequence = "apptelemetry.leave.sequence"
)

// More about an app.telemetry event. Each is left out where it has its default.
const (
	// Level is NORMAL, 50, by default.
	Level = "apptelemetry.level"
	// Flags holds the Flag bits of an event, or of both ends of a block.
	// FlagEnter and FlagLeave are there only on an event that is no block.
	Flags = "apptelemetry.flags"
	// Unclosed marks a block that had no LEAVE.
	Unclosed = "apptelemetry.unclosed"
)

// The bits of Flags.
const (
	FlagEnter = 1 << iota
	FlagLeave
	FlagWait
	FlagWarning
	FlagError
	FlagProcessInfo
)

// An app.telemetry context, on its root span.
const (
	Filter = "apptelemetry.filter"
	// Sessions lists, as strings, the ids of the recording sessions that recorded the context.
	Sessions = "apptelemetry.sessions"
	// Dropped counts the events and calls that the client left out.
	Dropped = "apptelemetry.dropped"
)

// A sync mark, on the client span of a call, whose span id is the parent of the
// callee's root. All are nanoseconds since 1970. With the span's start they are
// the four times of a clock offset.
const (
	// SyncTime is when the answer came, by the caller's clock.
	SyncTime = "apptelemetry.sync.time"
	// SyncRemoteStart and SyncRemoteEnd are by the callee's clock.
	SyncRemoteStart = "apptelemetry.sync.remote_start"
	SyncRemoteEnd   = "apptelemetry.sync.remote_end"
)

// What a package says of an app.telemetry module, on its instrumentation scope, or on its
// first plain event in a context.
const (
	ModuleColor     = "apptelemetry.module.color"
	ModuleFollowers = "apptelemetry.module.followers"
)

// An app.telemetry registration, on the resource.
const (
	ApplicationID  = "apptelemetry.application.id"
	TierName       = "apptelemetry.tier.name"
	TierID         = "apptelemetry.tier.id"
	PropertyPrefix = "apptelemetry.property."
	ValuePrefix    = "apptelemetry.value."
	FilterValues   = "apptelemetry.filter_values"
)

// RowPrefix starts the attributes that carry a row: spanfold.<table>.<column>.
const RowPrefix = "spanfold."

// AnonymizedPrefix starts the attributes that say what was hashed. Unlike a row's, they are stored.
const AnonymizedPrefix = RowPrefix + "anonymized."
