package elastic

import (
	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// lineKind is what a line's single key can be.
type lineKind struct {
	fields *field.Field
	// finish checks what spans several fields, and derives attributes.
	finish func(*event)
	// emit appends the finished event to the batch.
	emit func(*Decoder, *event, *group)
	// isSeries marks a metricset, whose attributes identify its points.
	isSeries bool
}

var (
	metadataKind    = &lineKind{fields: field.Compile(metadataFields()), finish: (*event).finishMetadata}
	transactionKind = &lineKind{fields: field.Compile(transactionFields()), finish: (*event).finishTransaction, emit: (*Decoder).emitTransaction}
	spanKind        = &lineKind{fields: field.Compile(spanFields()), finish: (*event).finishSpan, emit: (*Decoder).emitSpan}
	errorKind       = &lineKind{fields: field.Compile(errorFields()), finish: (*event).finishError, emit: (*Decoder).emitError}
	metricsetKind   = &lineKind{fields: field.Compile(metricsetFields()), finish: (*event).finishMetricset, emit: (*Decoder).emitMetricset, isSeries: true}
	logKind         = &lineKind{fields: field.Compile(logFields()), finish: (*event).finishLog, emit: (*Decoder).emitLog}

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

func metadataFields() *field.Field {
	return field.Object("metadata",
		service(field.Required).Is(field.Essential),
		labels("labels"),
		user(),
		field.Object("process",
			field.Integer("pid").Is(field.Required).To("process.pid"),
			field.Integer("ppid").To("process.parent_pid"),
			field.Keyword("title").To("process.title"),
			field.Array("argv", field.Text("")).To("process.command_args")),
		field.Object("system",
			field.Keyword("configured_hostname").Also(slotConfiguredHost),
			field.Keyword("detected_hostname").Also(slotDetectedHost),
			field.Keyword("hostname").Also(slotHost),
			field.Keyword("host_id").To(keyHostID.Name),
			field.Keyword("architecture").To("host.arch").ConvertedBy(converting(renaming(architectures))),
			field.Keyword("platform").To("os.type").ConvertedBy(converting((*event).toOperatingSystem)),
			field.Object("container", field.Keyword("id").To("container.id").Also(slotContainer)),
			field.Object("kubernetes",
				field.Keyword("namespace").To("k8s.namespace.name"),
				field.Object("node", field.Keyword("name").To("k8s.node.name")),
				field.Object("pod", field.Keyword("name").To("k8s.pod.name"), field.Keyword("uid").To("k8s.pod.uid")))),
		field.Object("cloud",
			field.Keyword("provider").Is(field.Required).To("cloud.provider"),
			field.Keyword("region").To("cloud.region"),
			field.Keyword("availability_zone").To("cloud.availability_zone"),
			field.Object("account", field.Keyword("id").To("cloud.account.id"), field.Keyword("name")),
			field.Object("instance", field.Keyword("id").Also(slotCloudInstance), field.Keyword("name")),
			field.Object("machine", field.Keyword("type").To("host.type")),
			field.Object("project", field.Keyword("id"), field.Keyword("name")),
			field.Object("service", field.Keyword("name"))),
		field.Object("network", field.Object("connection", field.Keyword("type").To("network.connection.type"))),
	).On(field.OnResource)
}

func links() *field.Field {
	link := field.Object("",
		field.Identifier("trace_id").Is(field.Required).OfOptionalObject().Into(slotLinkTrace, "the link's trace id"),
		field.Identifier("span_id").Is(field.Required).OfOptionalObject().Into(slotLinkSpan, "the link's span id"),
	).ReadBy(reading((*event).readLink))
	return field.Array("links", link).Into(field.NoSlot, "links")
}

// tracedFields returns a transaction or a span: what both have, then more.
func tracedFields(name string, more ...*field.Field) *field.Field {
	bridged := field.Dictionary("attributes", field.Anything("")).ReadBy(reading((*event).readBridgedAttributes)).
		Into(field.NoSlot, "each under its own key")
	return field.Object(name, append([]*field.Field{
		field.Identifier("id").Is(field.Essential).Into(slotID, "span id"),
		field.Identifier("trace_id").Is(field.Essential).Into(slotTraceID, "trace id"),
		field.Number("duration").Is(field.Essential).AtLeast(0).Into(slotDuration, "end time"),
		field.Keyword("type").Is(field.Required).Also(slotType),
		outcome().Also(slotOutcome),
		field.Number("sample_rate").Also(slotSampleRate).ConvertedBy(converting((*event).checkSampleRate)),
		links(),
		field.Object("otel",
			field.Text("span_kind").Into(slotSpanKind, "kind"),
			field.Variant(field.Text("spanKind")).Into(slotSpanKind, "kind"), // .NET
			bridged),
	}, more...)...)
}

func transactionFields() *field.Field {
	const maxTargetLength = 512
	return tracedFields("transaction",
		timestamp(),
		field.Identifier("parent_id").Into(slotParentID, "parent span id"),
		field.Keyword("name").Into(slotName, "name"),
		field.Keyword("result").Also(slotResult),
		field.Boolean("sampled").Also(slotSampled),
		field.Object("span_count", field.Integer("started").Is(field.Required), field.Integer("dropped")).Is(field.Required),
		field.Array("dropped_spans_stats", field.Object("",
			field.Keyword("destination_service_resource"),
			field.Text("service_target_type").UpTo(maxTargetLength),
			field.Text("service_target_name").UpTo(maxTargetLength),
			outcome(),
			field.Object("duration", field.Integer("count").AtLeast(1), field.Object("sum", field.Integer("us").AtLeast(0))),
		)).AsValue(),
		field.Object("session", field.Keyword("id").Is(field.Required).To("session.id"), field.Integer("sequence").AtLeast(1)),
		field.Dictionary("marks", field.Dictionary("", field.Number(""))).AsValue(),
		field.Object("experience",
			field.Number("cls").AtLeast(0),
			field.Number("fid").AtLeast(0),
			field.Number("tbt").AtLeast(0),
			field.Object("longtask",
				field.Integer("count").Is(field.Required).AtLeast(0),
				field.Number("max").Is(field.Required).AtLeast(0),
				field.Number("sum").Is(field.Required).AtLeast(0))),
		faas("faas"),
		field.Variant(faas("faaS", field.Boolean("coldStart").To("faas.coldstart"))), // .NET
		requestContext(),
	)
}

func spanFields() *field.Field {
	return tracedFields("span",
		field.Identifier("parent_id").Is(field.Required).Into(slotParentID, "parent span id"),
		transactionID("transaction_id"),
		field.Array("child_ids", field.Identifier("")).Into(slotChildIDs, "`elastic.child_ids`, normalised"),
		field.Keyword("name").Is(field.Required).Into(slotName, "name"),
		field.Keyword("subtype").Also(slotSubtype),
		field.Keyword("action").Also(slotAction),
		timestamp().Is(field.Alternative),
		field.Number("start").Is(field.Alternative).Also(slotStart),
		field.Boolean("sync"),
		field.Object("composite",
			field.Integer("count").Is(field.Required).AtLeast(2).Also(slotCompositeCount),
			field.Number("sum").Is(field.Required).AtLeast(0).Into(slotCompositeSum, "`elastic.composite.sum`"),
			field.Text("compression_strategy").Is(field.Required)),
		stacktrace(slotCodeStack, keyCodeStack.Name),
		field.Object("context",
			field.Object("db",
				field.Text("statement").To("db.query.text").Also(slotDestination),
				field.Text("instance").To("db.namespace").Also(slotDestination),
				field.Text("type").Also(slotDatabaseType),
				field.Text("user"),
				field.Keyword("link"),
				field.Integer("rows_affected")),
			field.Object("http",
				field.Keyword("method").To("http.request.method").Also(slotMethod),
				field.Text("url").To(keyURLFull.Name).Also(slotURL),
				field.Integer("status_code").Into(slotOlderStatusCode,
					"`http.response.status_code`, or `elastic.<path>` if the response has another"),
				field.Object("request", field.Text("id"), field.Anything("body")),
				response()),
			field.Object("destination",
				field.Keyword("address").To("server.address").Also(slotDestination),
				field.Integer("port").To("server.port"),
				field.Object("service", field.Keyword("resource").Is(field.Required).Also(slotTargetResource), field.Keyword("name"), field.Keyword("type"))),
			labels("tags"),
			message(),
			contextService(),
			field.Variant(field.Boolean("sync")).To("elastic.sync"), // Ruby
			field.Variant(field.Object("links", links())),           // Ruby
		),
	)
}

func transactionID(name string) *field.Field {
	return field.Identifier(name).Into(slotTransactionID, "`elastic.transaction_id`, normalised")
}

func errorFields() *field.Field {
	return field.Object("error",
		field.Identifier("id").Is(field.Essential),
		field.Identifier("trace_id").Into(slotTraceID, "trace id"),
		field.Identifier("parent_id").Into(slotParentID, "span id"),
		transactionID("transaction_id"),
		timestamp(),
		field.Keyword("culprit").Also(slotCulprit),
		field.Object("exception",
			field.Keyword("type").Is(field.Alternative).To("exception.type").Also(slotExceptionType),
			field.Text("message").Is(field.Alternative).To(keyExceptionMessage.Name).Also(slotExceptionMessage),
			stacktrace(slotExceptionStack, keyExceptionStack.Name),
			causes(),
			field.KeywordOrInteger("code"),
			field.Keyword("module"),
			field.Boolean("handled"),
			field.FreeObject("attributes"),
		).Is(field.Alternative),
		field.Object("log",
			field.Text("message").Is(field.Required).Into(slotMessage, "body"),
			field.Keyword("level").Into(slotLevel, "severity"),
			field.Keyword("logger_name"),
			field.Keyword("param_message"),
			stacktrace(slotCodeStack, keyCodeStack.Name),
		).Is(field.Alternative),
		field.Object("transaction", field.Keyword("name"), field.Keyword("type"), field.Boolean("sampled")),
		requestContext(),
	)
}

// causes must be objects, but the schemas have no rule for what is in one.
func causes() *field.Field {
	outer, inner := field.Object(""), field.Object("")
	for _, cause := range []*field.Field{outer, inner} {
		cause.Read, cause.Verbatim = reading((*event).readCause), true
		cause.Members = []*field.Field{
			field.Text("type").Also(slotCauseType),
			field.Text("message").Also(slotCauseMessage),
			stacktrace(slotCauseStack, keyExceptionStack.Name),
			field.Array("cause", inner),
		}
		for _, member := range cause.Members {
			member.Unchecked = true
		}
	}
	return field.Array("cause", outer).ReadBy(reading((*event).readCauses)).
		Into(field.NoSlot, "`exception.stacktrace` as text, and the causes as JSON in `elastic.<path>`")
}

func metricsetFields() *field.Field {
	// The published schemas name the type summary, but no fields for it.
	count, sum := field.Integer("count").AtLeast(0), field.Number("sum")
	count.Unchecked, sum.Unchecked = true, true
	sample := field.Object("",
		field.Number("value").Is(field.Alternative).Into(slotSampleValue, "the point's value"),
		field.Array("values", field.Number("")).Is(field.Alternative).ReadBy(reading((*event).readSeries)).Into(slotSampleValues, "bucket bounds"),
		field.Array("counts", field.Integer("").AtLeast(0)).ReadBy(reading((*event).readSeries)).Into(slotSampleCounts, "bucket counts"),
		count.Into(slotSampleCount, "a summary's count"),
		sum.Into(slotSampleSum, "a summary's or histogram's sum"),
		field.Text("type").Into(slotSampleType, "the metric's kind"),
		field.Text("unit").Into(slotSampleUnit, "the metric's unit"),
	).ReadBy(reading((*event).readSample))
	return field.Object("metricset",
		field.Dictionary("samples", sample).Is(field.Required).ReadBy(reading((*event).readSamples)).Into(field.NoSlot, "one metric each"),
		timestamp(),
		labels("tags"),
		field.Object("service", anyServiceName(), serviceVersion()).On(field.OnResource),
		field.Object("transaction", field.Keyword("name"), field.Keyword("type")),
		field.Object("span", field.Keyword("type"), field.Keyword("subtype")),
		faasOfSeries(),
	)
}

// faasOfSeries keeps the ids of one invocation out of a point's attributes, where each would start a new series.
func faasOfSeries() *field.Field {
	f := faas("faas")
	f.Member("execution").On(field.OnExemplar)
	f.Member("trigger").Member("request_id").On(field.OnExemplar)
	return f
}

func logFields() *field.Field {
	when := field.Integer("@timestamp").Into(slotTimestamp, "time").ConvertedBy(converting((*event).checkTimestamp))
	when.Kinds |= jsonscan.String
	f := field.Object("log",
		when,
		field.Text("message").Into(slotMessage, "body"),
		field.Object("trace", field.Identifier("id").Into(slotTraceID, "trace id")),
		field.Object("span", field.Identifier("id").Into(slotParentID, "span id")),
		field.Object("transaction", transactionID("id")),
		field.Object("log",
			field.Keyword("level").Into(slotLevel, "severity"),
			field.Keyword("logger"),
			field.Object("origin",
				field.Object("file", field.Keyword("name").To("code.file.path"), field.Integer("line").To("code.line.number")),
				field.Text("function").To("code.function.name"))),
		field.Object("error",
			field.Text("type").To("exception.type"),
			field.Text("message").To(keyExceptionMessage.Name),
			field.Text("stack_trace").To(keyExceptionStack.Name).OrLines(),
			field.Variant(field.Text("id")).To(keyErrorID.Name).Also(slotErrorID)),
		field.Object("service",
			anyServiceName(),
			serviceVersion(),
			serviceEnvironment(),
			field.Object("node", field.Keyword("name").To("service.instance.id"))).On(field.OnResource),
		field.Object("process", field.Object("thread", field.Keyword("name").To("thread.name"))),
		field.Object("event", field.Keyword("dataset")),
		labels("labels"),
		faas("faas"),
	)
	f.Dotted = true
	return f
}
