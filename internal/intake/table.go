package intake

import "github.com/spanfold/spanfold/internal/ingest/jsonscan"

// lineKind is what a line's single key can be.
type lineKind struct {
	fields *field
	// finish checks what spans several fields, and derives attributes.
	finish func(*event)
	// emit appends the finished event to the batch.
	emit func(*Decoder, *event, *group)
	// isSeries marks a metricset, whose attributes identify its points.
	isSeries bool
}

var (
	metadataKind    = &lineKind{fields: compile(metadataFields()), finish: (*event).finishMetadata}
	transactionKind = &lineKind{compile(transactionFields()), (*event).finishTransaction, (*Decoder).emitTransaction, false}
	spanKind        = &lineKind{compile(spanFields()), (*event).finishSpan, (*Decoder).emitSpan, false}
	errorKind       = &lineKind{compile(errorFields()), (*event).finishError, (*Decoder).emitError, false}
	metricsetKind   = &lineKind{compile(metricsetFields()), (*event).finishMetricset, (*Decoder).emitMetricset, true}
	logKind         = &lineKind{compile(logFields()), (*event).finishLog, (*Decoder).emitLog, false}

	version2 = &version{
		metadata: []*lineKind{metadataKind},
		events:   []*lineKind{transactionKind, spanKind, errorKind, metricsetKind, logKind},
		expected: "transaction, span, error, metricset or log",
	}
)

// version is the kinds of line that one version of the intake has.
type version struct {
	metadata, events []*lineKind
	expected         string
}

func metadataFields() *field {
	return object("metadata",
		service(required).is(vital),
		labels("labels"),
		user(),
		object("process",
			integer("pid").is(required).to("process.pid"),
			integer("ppid").to("process.parent_pid"),
			keyword("title").to("process.title"),
			array("argv", text("")).to("process.command_args")),
		object("system",
			keyword("configured_hostname").also(slotConfiguredHost),
			keyword("detected_hostname").also(slotDetectedHost),
			keyword("hostname").also(slotHost),
			keyword("host_id").to(keyHostID.name),
			keyword("architecture").to("host.arch").convertedBy(renaming(architectures)),
			keyword("platform").to("os.type").convertedBy((*event).toOperatingSystem),
			object("container", keyword("id").to("container.id").also(slotContainer)),
			object("kubernetes",
				keyword("namespace").to("k8s.namespace.name"),
				object("node", keyword("name").to("k8s.node.name")),
				object("pod", keyword("name").to("k8s.pod.name"), keyword("uid").to("k8s.pod.uid")))),
		object("cloud",
			keyword("provider").is(required).to("cloud.provider"),
			keyword("region").to("cloud.region"),
			keyword("availability_zone").to("cloud.availability_zone"),
			object("account", keyword("id").to("cloud.account.id"), keyword("name")),
			object("instance", keyword("id").also(slotCloudInstance), keyword("name")),
			object("machine", keyword("type").to("host.type")),
			object("project", keyword("id"), keyword("name")),
			object("service", keyword("name"))),
		object("network", object("connection", keyword("type").to("network.connection.type"))),
	).on(onResource)
}

func links() *field {
	link := object("",
		identifier("trace_id").is(required).into(slotLinkTrace, "the link's trace id"),
		identifier("span_id").is(required).into(slotLinkSpan, "the link's span id"),
	).readBy((*event).readLink)
	return array("links", link).into(noSlot, "links")
}

// tracedFields returns a transaction or a span: what both have, then more.
func tracedFields(name string, more ...*field) *field {
	bridged := dictionary("attributes", anything("")).readBy((*event).readBridgedAttributes).
		into(noSlot, "each under its own key")
	return object(name, append([]*field{
		identifier("id").is(vital).into(slotID, "span id"),
		identifier("trace_id").is(vital).into(slotTraceID, "trace id"),
		number("duration").is(vital).atLeast(0).into(slotDuration, "end time"),
		keyword("type").is(required).also(slotType),
		outcome().also(slotOutcome),
		number("sample_rate").also(slotSampleRate).convertedBy((*event).checkSampleRate),
		links(),
		object("otel",
			text("span_kind").into(slotSpanKind, "kind"),
			variant(text("spanKind")).into(slotSpanKind, "kind"), // .NET
			bridged),
	}, more...)...)
}

func transactionFields() *field {
	const maxTargetLength = 512
	return tracedFields("transaction",
		timestamp(),
		identifier("parent_id").into(slotParentID, "parent span id"),
		keyword("name").into(slotName, "name"),
		keyword("result").also(slotResult),
		boolean("sampled").also(slotSampled),
		object("span_count", integer("started").is(required), integer("dropped")).is(required),
		array("dropped_spans_stats", object("",
			keyword("destination_service_resource"),
			text("service_target_type").upTo(maxTargetLength),
			text("service_target_name").upTo(maxTargetLength),
			outcome(),
			object("duration", integer("count").atLeast(1), object("sum", integer("us").atLeast(0))),
		)).asValue(),
		object("session", keyword("id").is(required).to("session.id"), integer("sequence").atLeast(1)),
		dictionary("marks", dictionary("", number(""))).asValue(),
		object("experience",
			number("cls").atLeast(0),
			number("fid").atLeast(0),
			number("tbt").atLeast(0),
			object("longtask",
				integer("count").is(required).atLeast(0),
				number("max").is(required).atLeast(0),
				number("sum").is(required).atLeast(0))),
		faas("faas"),
		variant(faas("faaS", boolean("coldStart").to("faas.coldstart"))), // .NET
		requestContext(),
	)
}

func spanFields() *field {
	return tracedFields("span",
		identifier("parent_id").is(required).into(slotParentID, "parent span id"),
		transactionID("transaction_id"),
		array("child_ids", identifier("")).into(slotChildIDs, "`elastic.child_ids`, normalised"),
		keyword("name").is(required).into(slotName, "name"),
		keyword("subtype").also(slotSubtype),
		keyword("action").also(slotAction),
		timestamp().is(alternative),
		number("start").is(alternative).also(slotStart),
		boolean("sync"),
		object("composite",
			integer("count").is(required).atLeast(2).also(slotCompositeCount),
			number("sum").is(required).atLeast(0).into(slotCompositeSum, "`elastic.composite.sum`"),
			text("compression_strategy").is(required)),
		stacktrace(slotCodeStack, keyCodeStack.name),
		object("context",
			object("db",
				text("statement").to("db.query.text").also(slotDestination),
				text("instance").to("db.namespace").also(slotDestination),
				text("type").also(slotDatabaseType),
				text("user"),
				keyword("link"),
				integer("rows_affected")),
			object("http",
				keyword("method").to("http.request.method").also(slotMethod),
				text("url").to(keyURLFull.name).also(slotURL),
				integer("status_code").into(slotOlderStatusCode,
					"`http.response.status_code`, or `elastic.<path>` if the response has another"),
				object("request", text("id"), anything("body")),
				response()),
			object("destination",
				keyword("address").to("server.address").also(slotDestination),
				integer("port").to("server.port"),
				object("service", keyword("resource").is(required).also(slotTargetResource), keyword("name"), keyword("type"))),
			labels("tags"),
			message(),
			contextService(),
			variant(boolean("sync")).to("elastic.sync"), // Ruby
			variant(object("links", links())),           // Ruby
		),
	)
}

func transactionID(name string) *field {
	return identifier(name).into(slotTransactionID, "`elastic.transaction_id`, normalised")
}

func errorFields() *field {
	return object("error",
		identifier("id").is(vital),
		identifier("trace_id").into(slotTraceID, "trace id"),
		identifier("parent_id").into(slotParentID, "span id"),
		transactionID("transaction_id"),
		timestamp(),
		keyword("culprit").also(slotCulprit),
		object("exception",
			keyword("type").is(alternative).to("exception.type").also(slotExceptionType),
			text("message").is(alternative).to(keyExceptionMessage.name).also(slotExceptionMessage),
			stacktrace(slotExceptionStack, keyExceptionStack.name),
			causes(),
			keywordOrInteger("code"),
			keyword("module"),
			boolean("handled"),
			freeObject("attributes"),
		).is(alternative),
		object("log",
			text("message").is(required).into(slotMessage, "body"),
			keyword("level").into(slotLevel, "severity"),
			keyword("logger_name"),
			keyword("param_message"),
			stacktrace(slotCodeStack, keyCodeStack.name),
		).is(alternative),
		object("transaction", keyword("name"), keyword("type"), boolean("sampled")),
		requestContext(),
	)
}

// causes must be objects, but the schemas have no rule for what is in one.
func causes() *field {
	outer, inner := object(""), object("")
	for _, cause := range []*field{outer, inner} {
		cause.read, cause.verbatim = (*event).readCause, true
		cause.members = []*field{
			text("type").also(slotCauseType),
			text("message").also(slotCauseMessage),
			stacktrace(slotCauseStack, keyExceptionStack.name),
			array("cause", inner),
		}
		for _, member := range cause.members {
			member.unchecked = true
		}
	}
	return array("cause", outer).readBy((*event).readCauses).
		into(noSlot, "`exception.stacktrace` as text, and the causes as JSON in `elastic.<path>`")
}

func metricsetFields() *field {
	// The published schemas name the type summary, but no fields for it.
	count, sum := integer("count").atLeast(0), number("sum")
	count.unchecked, sum.unchecked = true, true
	sample := object("",
		number("value").is(alternative).into(slotSampleValue, "the point's value"),
		array("values", number("")).is(alternative).readBy((*event).readSeries).into(slotSampleValues, "bucket bounds"),
		array("counts", integer("").atLeast(0)).readBy((*event).readSeries).into(slotSampleCounts, "bucket counts"),
		count.into(slotSampleCount, "a summary's count"),
		sum.into(slotSampleSum, "a summary's or histogram's sum"),
		text("type").into(slotSampleType, "the metric's kind"),
		text("unit").into(slotSampleUnit, "the metric's unit"),
	).readBy((*event).readSample)
	return object("metricset",
		dictionary("samples", sample).is(required).readBy((*event).readSamples).into(noSlot, "one metric each"),
		timestamp(),
		labels("tags"),
		object("service", anyServiceName(), serviceVersion()).on(onResource),
		object("transaction", keyword("name"), keyword("type")),
		object("span", keyword("type"), keyword("subtype")),
		faasOfSeries(),
	)
}

// faasOfSeries keeps the ids of one invocation out of a point's attributes, where each would start a new series.
func faasOfSeries() *field {
	f := faas("faas")
	f.member("execution").on(onExemplar)
	f.member("trigger").member("request_id").on(onExemplar)
	return f
}

func logFields() *field {
	when := integer("@timestamp").into(slotTimestamp, "time").convertedBy((*event).checkTimestamp)
	when.kinds |= jsonscan.String
	f := object("log",
		when,
		text("message").into(slotMessage, "body"),
		object("trace", identifier("id").into(slotTraceID, "trace id")),
		object("span", identifier("id").into(slotParentID, "span id")),
		object("transaction", transactionID("id")),
		object("log",
			keyword("level").into(slotLevel, "severity"),
			keyword("logger"),
			object("origin",
				object("file", keyword("name").to("code.file.path"), integer("line").to("code.line.number")),
				text("function").to("code.function.name"))),
		object("error",
			text("type").to("exception.type"),
			text("message").to(keyExceptionMessage.name),
			text("stack_trace").to(keyExceptionStack.name).orLines(),
			variant(text("id")).to(keyErrorID.name).also(slotErrorID)),
		object("service",
			anyServiceName(),
			serviceVersion(),
			serviceEnvironment(),
			object("node", keyword("name").to("service.instance.id"))).on(onResource),
		object("process", object("thread", keyword("name").to("thread.name"))),
		object("event", keyword("dataset")),
		labels("labels"),
		faas("faas"),
	)
	f.dotted = true
	return f
}
