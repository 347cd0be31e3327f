package elastic

import (
	"slices"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Version 3 of the RUM intake is a part of the field table, under short names.

var (
	version3 = &version{
		metadata: []*lineKind{metadataKind.with(shortMetadata())},
		events:   []*lineKind{transactionKind.with(shortTransaction()), errorKind.with(shortError())},
		expected: "x (transaction) or e (error)",
	}
	nestedSpanKind      = spanKind.with(shortSpan())
	nestedMetricsetKind = metricsetKind.with(shortMetricset())
)

// IsVersion3 reports whether a line's first key is one of version 3.
func IsVersion3(line []byte) bool {
	var scan jsonscan.Scanner
	scan.Reset(line, field.MaxDepth)
	scan.EnterObject()
	name, _ := scan.NextKey()
	named := func(kind *lineKind) bool { return kind.fields.Spelling == string(name) }
	return slices.ContainsFunc(version3.metadata, named) || slices.ContainsFunc(version3.events, named)
}

func (k *lineKind) with(fields *field.Field) *lineKind {
	other := *k
	other.fields = field.Compile(fields)
	return &other
}

var (
	asName, asVersion, asType, asID = field.As("name", "n"), field.As("version", "ve"), field.As("type", "t"), field.As("id", "id")

	shortService = field.As("service", "se", asName, asVersion, field.As("environment", "en"),
		field.As("agent", "a", asName, asVersion), field.As("framework", "fw", asName, asVersion),
		field.As("language", "la", asName, asVersion), field.As("runtime", "ru", asName, asVersion))
	shortUser    = field.As("user", "u", asID, field.As("username", "un"), field.As("email", "em"), field.As("domain", "ud"))
	shortSizes   = []field.ShortName{field.As("transfer_size", "ts"), field.As("encoded_body_size", "ebs"), field.As("decoded_body_size", "dbs")}
	shortContext = field.As("context", "c",
		field.As("request", "q", field.As("method", "mt"), field.As("http_version", "hve"), field.As("headers", "he"), field.As("env", "en")),
		field.As("response", "r", append([]field.ShortName{field.As("status_code", "sc"), field.As("headers", "he")}, shortSizes...)...),
		field.As("page", "p", field.As("url", "url"), field.As("referer", "rf")),
		field.As("tags", "g"), field.As("custom", "cu"), shortUser, shortService)
	shortStacktrace = field.As("stacktrace", "st",
		field.As("filename", "f").But(field.Needing(field.Required)), field.As("classname", "cn").But(field.Needing(field.Optional)),
		field.As("abs_path", "ap"), field.As("module", "mo"), field.As("function", "fn"), field.As("lineno", "li"), field.As("colno", "co"),
		field.As("pre_context", "prc"), field.As("context_line", "cli"), field.As("post_context", "poc"))

	markGroups = map[string]string{"a": "agent", "nt": "navigationTiming"}
	markNames  = map[string]string{
		"fs": "fetchStart", "ls": "domainLookupStart", "le": "domainLookupEnd", "cs": "connectStart", "ce": "connectEnd",
		"qs": "requestStart", "rs": "responseStart", "re": "responseEnd", "dl": "domLoading", "di": "domInteractive",
		"ds": "domContentLoadedEventStart", "de": "domContentLoadedEventEnd", "dc": "domComplete",
		"es": "loadEventStart", "ee": "loadEventEnd",
		"fb": "timeToFirstByte", "fp": "firstContentfulPaint", "lp": "largestContentfulPaint",
	}
)

func shortMetadata() *field.Field {
	return metadataFields().Shortened("m",
		shortService, field.As("labels", "l"), shortUser, field.As("network", "n", field.As("connection", "c", asType)))
}

func shortTransaction() *field.Field {
	return transactionFields().With(
		field.Array("spans", field.Object("")).ReadBy(reading((*event).readNestedSpans)).Into(field.NoSlot, "spans"),
		field.Array("metricsets", field.Object("")).ReadBy(reading((*event).readNestedMetricsets)).Into(field.NoSlot, "metrics"),
	).Shortened("x",
		asID, field.As("trace_id", "tid"), field.As("parent_id", "pid"), asName, asType, field.As("duration", "d"),
		field.As("result", "rt"), field.As("outcome", "o"), field.As("sampled", "sm"), field.As("sample_rate", "sr"),
		field.As("span_count", "yc", field.As("started", "sd"), field.As("dropped", "dd")),
		field.As("session", "ses", asID.But(func(f *field.Field) { f.MaxLength = 0 }), field.As("sequence", "seq")),
		field.As("marks", "k").But(func(f *field.Field) { f.LongKeys, f.Each.LongKeys = markGroups, markNames }),
		field.As("experience", "exp", field.As("cls", "cls"), field.As("fid", "fid"), field.As("tbt", "tbt"),
			field.As("longtask", "lt", field.As("count", "count"), field.As("max", "max"), field.As("sum", "sum"))),
		shortContext, field.As("spans", "y"), field.As("metricsets", "me"),
	)
}

func shortSpan() *field.Field {
	return spanFields().With(field.Integer("parent_index").Into(slotParentIndex, "parent span id")).Shortened("y",
		asID, asName, asType, field.As("subtype", "su"), field.As("action", "ac"),
		field.As("start", "s").But(field.Needing(field.Required)), field.As("duration", "d"),
		// Today's agent sends pid, which the published schema lacks.
		field.As("parent_id", "pid").But(func(f *field.Field) { f.Need, f.Unchecked = field.Optional, true }), field.As("parent_index", "pi"),
		field.As("outcome", "o"), field.As("sample_rate", "sr"), field.As("sync", "sy"), shortStacktrace,
		field.As("context", "c",
			field.As("http", "h", field.As("method", "mt"), field.As("url", "url"), field.As("status_code", "sc"), field.As("response", "r", shortSizes...)),
			field.As("destination", "dt", field.As("address", "ad"), field.As("port", "po"), field.As("service", "se", field.As("resource", "rc"), asName, asType)),
			field.As("tags", "g"),
			field.As("service", "se", asName, field.As("agent", "a", asName, asVersion)),
		).But(field.Expanding(map[string]string{"cu": "custom"})),
	)
}

// shortMetricset has a row for each sample, where version 2 has free keys.
func shortMetricset() *field.Field {
	sample := func(name, short string, unchecked bool) *field.Field {
		f := field.Object(name, field.Number("value").Is(field.Required).Into(slotSampleValue, "the point's value"))
		f.Unchecked = unchecked
		f.Read = reading(func(e *event, f *field.Field) staging.Value { return e.readSampleNamed(f, []byte(f.Name)) })
		return f.Shortened(short, field.As("value", "v"))
	}
	samples := field.Object("samples",
		sample("span.self_time.count", "ysc", false),
		sample("span.self_time.sum.us", "yss", false),
		// Older agents send these, which the published schema no longer has.
		sample("transaction.duration.count", "xdc", true),
		sample("transaction.duration.sum.us", "xds", true),
		sample("transaction.breakdown.count", "xbc", true),
	).Is(field.Required)
	samples.Short = "sa"
	return metricsetFields().Shortened("me", field.As("span", "y", asType, field.As("subtype", "su"))).With(samples)
}

func shortError() *field.Field {
	asMessage := field.As("message", "mg")
	cause := []field.ShortName{asType, asMessage, shortStacktrace, field.As("cause", "ca")}
	cause[len(cause)-1].Inner = cause
	return errorFields().Shortened("e",
		asID, field.As("trace_id", "tid"), field.As("parent_id", "pid"), field.As("transaction_id", "xid"),
		field.As("timestamp", "timestamp"), field.As("culprit", "cl"),
		field.As("exception", "ex", asType, asMessage, shortStacktrace,
			field.As("cause", "ca", cause...), field.As("code", "cd"), field.As("module", "mo"), field.As("handled", "hd"), field.As("attributes", "at")),
		field.As("log", "log", asMessage, field.As("level", "lv"), field.As("logger_name", "ln"), field.As("param_message", "pmg"), shortStacktrace),
		field.As("transaction", "x", asName, asType, field.As("sampled", "sm")),
		shortContext,
	)
}
