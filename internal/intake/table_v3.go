package intake

import (
	"encoding/json"
	"slices"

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
	scan.Reset(line, maxDepth)
	scan.EnterObject()
	name, _ := scan.NextKey()
	named := func(kind *lineKind) bool { return kind.fields.spelling == string(name) }
	return slices.ContainsFunc(version3.metadata, named) || slices.ContainsFunc(version3.events, named)
}

func (k *lineKind) with(fields *field) *lineKind {
	other := *k
	other.fields = compile(fields)
	return &other
}

// shortName picks a field for version 3, with those of its members in inner.
type shortName struct {
	name, short string
	inner       []shortName
	// adjust states where the rules of version 3 differ.
	adjust func(*field)
}

func as(name, short string, inner ...shortName) shortName {
	return shortName{name: name, short: short, inner: inner}
}

func (n shortName) but(adjust func(*field)) shortName { n.adjust = adjust; return n }

func needing(n need) func(*field) { return func(f *field) { f.need = n } }

func expanding(longKeys map[string]string) func(*field) {
	return func(f *field) { f.longKeys = longKeys }
}

// shortened keeps only the named members of f, or of its elements.
func (f *field) shortened(short string, names ...shortName) *field {
	if f.short != "" { // causes contain themselves
		return f
	}
	f.short = short
	if f.each != nil {
		f.each.shortened(short, names...)
	}
	all := f.members
	f.members = nil
	for _, n := range names {
		if all == nil {
			break
		}
		member := all[slices.IndexFunc(all, func(m *field) bool { return m.name == n.name })]
		f.members = append(f.members, member.shortened(n.short, n.inner...))
		if n.adjust != nil {
			n.adjust(member)
		}
	}
	return f
}

var (
	asName, asVersion, asType, asID = as("name", "n"), as("version", "ve"), as("type", "t"), as("id", "id")

	shortService = as("service", "se", asName, asVersion, as("environment", "en"),
		as("agent", "a", asName, asVersion), as("framework", "fw", asName, asVersion),
		as("language", "la", asName, asVersion), as("runtime", "ru", asName, asVersion))
	shortUser    = as("user", "u", asID, as("username", "un"), as("email", "em"), as("domain", "ud"))
	shortSizes   = []shortName{as("transfer_size", "ts"), as("encoded_body_size", "ebs"), as("decoded_body_size", "dbs")}
	shortContext = as("context", "c",
		as("request", "q", as("method", "mt"), as("http_version", "hve"), as("headers", "he"), as("env", "en")),
		as("response", "r", append([]shortName{as("status_code", "sc"), as("headers", "he")}, shortSizes...)...),
		as("page", "p", as("url", "url"), as("referer", "rf")),
		as("tags", "g"), as("custom", "cu"), shortUser, shortService)
	shortStacktrace = as("stacktrace", "st",
		as("filename", "f").but(needing(required)), as("classname", "cn").but(needing(optional)),
		as("abs_path", "ap"), as("module", "mo"), as("function", "fn"), as("lineno", "li"), as("colno", "co"),
		as("pre_context", "prc"), as("context_line", "cli"), as("post_context", "poc"))

	markGroups = map[string]string{"a": "agent", "nt": "navigationTiming"}
	markNames  = map[string]string{
		"fs": "fetchStart", "ls": "domainLookupStart", "le": "domainLookupEnd", "cs": "connectStart", "ce": "connectEnd",
		"qs": "requestStart", "rs": "responseStart", "re": "responseEnd", "dl": "domLoading", "di": "domInteractive",
		"ds": "domContentLoadedEventStart", "de": "domContentLoadedEventEnd", "dc": "domComplete",
		"es": "loadEventStart", "ee": "loadEventEnd",
		"fb": "timeToFirstByte", "fp": "firstContentfulPaint", "lp": "largestContentfulPaint",
	}
)

func shortMetadata() *field {
	return metadataFields().shortened("m",
		shortService, as("labels", "l"), shortUser, as("network", "n", as("connection", "c", asType)))
}

func shortTransaction() *field {
	return transactionFields().plus(
		array("spans", object("")).readBy((*event).readNestedSpans).into(noSlot, "spans"),
		array("metricsets", object("")).readBy((*event).readNestedMetricsets).into(noSlot, "metrics"),
	).shortened("x",
		asID, as("trace_id", "tid"), as("parent_id", "pid"), asName, asType, as("duration", "d"),
		as("result", "rt"), as("outcome", "o"), as("sampled", "sm"), as("sample_rate", "sr"),
		as("span_count", "yc", as("started", "sd"), as("dropped", "dd")),
		as("session", "ses", asID.but(func(f *field) { f.maxLength = 0 }), as("sequence", "seq")),
		as("marks", "k").but(func(f *field) { f.longKeys, f.each.longKeys = markGroups, markNames }),
		as("experience", "exp", as("cls", "cls"), as("fid", "fid"), as("tbt", "tbt"),
			as("longtask", "lt", as("count", "count"), as("max", "max"), as("sum", "sum"))),
		shortContext, as("spans", "y"), as("metricsets", "me"),
	)
}

func shortSpan() *field {
	return spanFields().plus(integer("parent_index").into(slotParentIndex, "parent span id")).shortened("y",
		asID, asName, asType, as("subtype", "su"), as("action", "ac"),
		as("start", "s").but(needing(required)), as("duration", "d"),
		// Today's agent sends pid, which the published schema lacks.
		as("parent_id", "pid").but(func(f *field) { f.need, f.unchecked = optional, true }), as("parent_index", "pi"),
		as("outcome", "o"), as("sample_rate", "sr"), as("sync", "sy"), shortStacktrace,
		as("context", "c",
			as("http", "h", as("method", "mt"), as("url", "url"), as("status_code", "sc"), as("response", "r", shortSizes...)),
			as("destination", "dt", as("address", "ad"), as("port", "po"), as("service", "se", as("resource", "rc"), asName, asType)),
			as("tags", "g"),
			as("service", "se", asName, as("agent", "a", asName, asVersion)),
		).but(expanding(map[string]string{"cu": "custom"})),
	)
}

// shortMetricset has a row for each sample, where version 2 has free keys.
func shortMetricset() *field {
	sample := func(name, short string, unchecked bool) *field {
		f := object(name, number("value").is(required).into(slotSampleValue, "the point's value"))
		f.unchecked = unchecked
		f.read = func(e *event, f *field) value { return e.readSampleNamed(f, []byte(f.name)) }
		return f.shortened(short, as("value", "v"))
	}
	samples := object("samples",
		sample("span.self_time.count", "ysc", false),
		sample("span.self_time.sum.us", "yss", false),
		// Older agents send these, which the published schema no longer has.
		sample("transaction.duration.count", "xdc", true),
		sample("transaction.duration.sum.us", "xds", true),
		sample("transaction.breakdown.count", "xbc", true),
	).is(required)
	samples.short = "sa"
	return metricsetFields().shortened("me", as("span", "y", asType, as("subtype", "su"))).plus(samples)
}

func shortError() *field {
	asMessage := as("message", "mg")
	cause := []shortName{asType, asMessage, shortStacktrace, as("cause", "ca")}
	cause[len(cause)-1].inner = cause
	return errorFields().shortened("e",
		asID, as("trace_id", "tid"), as("parent_id", "pid"), as("transaction_id", "xid"),
		as("timestamp", "timestamp"), as("culprit", "cl"),
		as("exception", "ex", asType, asMessage, shortStacktrace,
			as("cause", "ca", cause...), as("code", "cd"), as("module", "mo"), as("handled", "hd"), as("attributes", "at")),
		as("log", "log", asMessage, as("level", "lv"), as("logger_name", "ln"), as("param_message", "pmg"), shortStacktrace),
		as("transaction", "x", asName, asType, as("sampled", "sm")),
		shortContext,
	)
}

// withLongNames rewrites the JSON text of a value of f as version 2 spells it.
func (e *event) withLongNames(f *field, written value) value {
	var scan jsonscan.Scanner
	scan.Reset(e.bytes(written), maxDepth)
	start := len(e.text)
	e.text = appendWithLongNames(e.text, &scan, f)
	return e.textSince(start)
}

// appendWithLongNames copies a value as it is where f is nil.
func appendWithLongNames(out []byte, scan *jsonscan.Scanner, f *field) []byte {
	switch kind := scan.Peek(); {
	case kind == jsonscan.Array && f != nil && f.each != nil:
		out = append(out, '[')
		scan.EnterArray()
		for separator := ""; scan.NextElement(); separator = "," {
			out = appendWithLongNames(append(out, separator...), scan, f.each)
		}
		return append(out, ']')
	case kind == jsonscan.Object && f != nil && f.members != nil:
		out = append(out, '{')
		separator := ""
		scan.EnterObject()
		for name, ok := scan.NextKey(); ok; name, ok = scan.NextKey() {
			out, separator = append(out, separator...), ","
			member := f.index.find(name)
			if member != nil {
				out = append(append(append(out, '"'), member.name...), '"')
			} else {
				quoted, _ := json.Marshal(string(name)) // a string always marshals
				out = append(out, quoted...)
			}
			out = appendWithLongNames(append(out, ':'), scan, member)
		}
		return append(out, '}')
	}
	mark := scan.Mark()
	scan.Skip()
	return scan.AppendSince(out, mark)
}
