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
	// Sequence is the event's place in its context. It orders events that a
	// coarse clock gave the same time.
	Sequence      = "apptelemetry.sequence"
	LeaveSequence = "apptelemetry.leave.sequence"
)

// An app.telemetry registration, on the resource.
const (
	ApplicationID  = "apptelemetry.application.id"
	TierName       = "apptelemetry.tier.name"
	TierID         = "apptelemetry.tier.id"
	PropertyPrefix = "apptelemetry.property."
	ValuePrefix    = "apptelemetry.value."
)

// RowPrefix starts the attributes that carry a row: spanfold.<table>.<column>.
const RowPrefix = "spanfold."

// AnonymizedPrefix starts the attributes that say what was hashed. Unlike a row's, they are stored.
const AnonymizedPrefix = RowPrefix + "anonymized."
