package elastic

import "github.com/spanfold/spanfold/internal/ingest/elastic/field"

// The values that the code building the pdata needs. Several fields share a slot where only their presence matters.
const (
	slotID field.Slot = field.NoSlot + 1 + iota
	slotTraceID
	slotParentID
	slotTransactionID
	slotParentIndex
	slotChildIDs
	slotName
	slotType
	slotSubtype
	slotAction
	slotOutcome
	slotResult
	slotSpanKind
	slotTimestamp
	slotStart
	slotDuration
	slotSampled
	slotSampleRate
	slotCompositeCount
	slotCompositeSum
	slotLinkTrace
	slotLinkSpan

	slotMethod
	slotStatusCode
	slotOlderStatusCode
	slotURL
	slotURLPath
	slotRawURL
	slotPageURL
	slotPeer
	slotQueue
	slotDestination
	slotTargetType
	slotTargetName
	slotTargetResource
	slotDatabaseType
	slotUser

	slotMessage
	slotLevel
	slotCulprit
	slotErrorID
	slotExceptionType
	slotExceptionMessage
	slotExceptionStack
	slotCodeStack
	slotCauseType
	slotCauseMessage
	slotCauseStack

	slotFrameFile
	slotFrameClass
	slotFramePath
	slotFrameModule
	slotFrameFunction
	slotFrameLine
	slotFrameColumn

	slotSampleValue
	slotSampleValues
	slotSampleCounts
	slotSampleCount
	slotSampleSum
	slotSampleType
	slotSampleUnit

	slotAgentName
	slotConfiguredHost
	slotDetectedHost
	slotHost
	slotContainer
	slotCloudInstance

	slotCount
)

// This does not compile if there are more slots than a reader has.
var _ [field.MaxSlots - slotCount]struct{}
