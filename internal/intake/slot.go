package intake

// slot names a value that the code building the pdata needs. Several fields
// share a slot where only their presence matters.
type slot uint8

const (
	noSlot slot = iota

	slotID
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
