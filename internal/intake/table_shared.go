package intake

import (
	"slices"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// The parts of the field table that several kinds of line have in common.
// A field with no destination becomes the attribute elastic.<path>.

const labelPrefix = "labels."

// variant marks an agent's own name or place for a field. The published schemas
// lack it, so no value of it is a fault, and the field proper wins over it.
func variant(f *field) *field {
	f.unchecked, f.rank = true, rankSecondChoice
	return f
}

func (f *field) plus(members ...*field) *field {
	f.members = append(f.members, members...)
	return f
}

func (f *field) member(name string) *field {
	return f.members[slices.IndexFunc(f.members, func(m *field) bool { return m.name == name })]
}

func labels(name string) *field {
	label := keyword("")
	label.kinds |= jsonscan.Number | jsonscan.Bool
	label.keepsAny = true
	return dictionary(name, label).spreadTo(labelPrefix)
}

func headers(prefix string) *field {
	header := array("", text(""))
	header.kinds |= jsonscan.String
	return dictionary("headers", header).asHeaders(prefix)
}

func bodySize(name string) *field {
	f := integer(name)
	f.tolerant = true
	return f
}

func timestamp() *field {
	return integer("timestamp").into(slotTimestamp, "time").convertedBy((*event).checkTimestamp)
}

func outcome() *field { return text("outcome").among("success", "failure", "unknown") }

func serviceName() *field {
	return keyword("name").to(keyServiceName.name).convertedBy((*event).checkServiceName)
}

// anyServiceName is a name on which the schemas put no pattern.
func anyServiceName() *field {
	return keyword("name").to(keyServiceName.name).convertedBy((*event).unlessEmpty)
}

func serviceVersion() *field     { return keyword("version").to(keyServiceVersion.name) }
func serviceEnvironment() *field { return keyword("environment").to(keyEnvironment.name) }

// service describes the service in the metadata, where the schemas want the
// names, and in an event's context, where each overrides the metadata's.
func service(names need, more ...*field) *field {
	agent := object("agent",
		keyword("name").is(names).to(keyAgentName.name).also(slotAgentName),
		keyword("version").is(names).to(keyAgentVersion.name),
		keyword("ephemeral_id").to("elastic.service.agent.ephemeral_id"),
	).is(names)
	if names == required {
		agent.members = append(agent.members, keyword("activation_method"))
	}
	return object("service", append([]*field{
		serviceName().is(names),
		serviceVersion(),
		serviceEnvironment(),
		text("id").to("elastic.service.id"),
		object("node", keyword("configured_name").to(keyInstanceID.name)),
		agent,
		object("framework",
			keyword("name").to("elastic.service.framework.name"),
			keyword("version").to("elastic.service.framework.version")),
		object("language",
			keyword("name").is(names).to(keyLanguage.name).convertedBy(renaming(languages)),
			keyword("version").to("elastic.service.language.version")),
		object("runtime",
			keyword("name").is(names).to("process.runtime.name"),
			keyword("version").is(names).to("process.runtime.version")),
	}, more...)...).on(onResource)
}

// contextService leaves origin and target on the event: they describe the
// caller and the callee, not the service that sent it.
func contextService() *field {
	return service(optional,
		object("origin", text("id"), text("name"), text("version")).on(onEvent),
		object("target", text("type").is(alternative).also(slotTargetType), text("name").is(alternative).also(slotTargetName)).on(onEvent),
	)
}

func user() *field {
	return object("user",
		keywordOrInteger("id").to("user.id").also(slotUser).convertedBy((*event).toText),
		keyword("username").to("user.name").also(slotUser),
		keyword("email").to("user.email").also(slotUser),
		keyword("domain").also(slotUser),
	).on(onEvent)
}

func message() *field {
	return object("message",
		object("queue", keyword("name").to("messaging.destination.name").also(slotQueue)),
		text("routing_key").to("messaging.rabbitmq.destination.routing_key"),
		variant(text("routingKey")).to("messaging.rabbitmq.destination.routing_key"), // .NET
		object("age", integer("ms")),
		text("body"),
		headers("elastic.context.message.headers."),
	)
}

func response(more ...*field) *field {
	return object("response", append([]*field{
		integer("status_code").to(keyStatusCode.name).also(slotStatusCode),
		headers("http.response.header."),
		bodySize("transfer_size").to("http.response.size"),
		bodySize("encoded_body_size").to("http.response.body.size"),
		bodySize("decoded_body_size"),
	}, more...)...)
}

func request() *field {
	body := &field{name: "body", kinds: jsonscan.String | jsonscan.Object, keepsAny: true}
	return object("request",
		keyword("method").is(required).to("http.request.method").also(slotMethod),
		keyword("http_version").to("network.protocol.version"),
		object("url",
			keyword("full").to(keyURLFull.name).also(slotURL),
			keyword("protocol").to("url.scheme").convertedBy((*event).toScheme),
			keyword("hostname").to("server.address"),
			keywordOrInteger("port").to("server.port").convertedBy((*event).toPort),
			keyword("pathname").to(keyURLPath.name).also(slotURLPath),
			keyword("search").to("url.query").convertedBy(trimming("?")),
			keyword("hash").to("url.fragment").convertedBy(trimming("#")),
			keyword("raw").also(slotRawURL)),
		headers(requestHeaderPrefix),
		object("socket",
			text("remote_address").to("network.peer.address").also(slotPeer),
			variant(text("remote_addr")).to("network.peer.address").also(slotPeer), // Ruby
			boolean("encrypted")),
		body,
		freeObject("cookies"),
		freeObject("env"),
	)
}

// requestContext is the context of a transaction and of an error.
func requestContext() *field {
	return object("context",
		request(),
		response(boolean("finished"), boolean("headers_sent")),
		user(),
		labels("tags"),
		freeObject("custom"),
		object("page", text("url").also(slotPageURL), text("referer")),
		message(),
		contextService(),
		object("cloud", object("origin",
			object("account", text("id")), text("provider"), text("region"), object("service", text("name")))),
	)
}

func faas(name string, more ...*field) *field {
	return object(name,
		text("id").to("cloud.resource_id"),
		text("name").to("faas.name"),
		text("version").to("faas.version"),
		text("execution").to("faas.invocation_id"),
		boolean("coldstart").to("faas.coldstart"),
		object("trigger", text("type").to("faas.trigger"), text("request_id").to("elastic.faas.trigger.request_id")),
	).plus(more...)
}

// stacktrace gives the frames as text to the slot, and keeps them as JSON.
func stacktrace(s slot, attribute string) *field {
	frame := object("",
		text("filename").is(alternative).also(slotFrameFile),
		text("classname").is(alternative).also(slotFrameClass),
		text("abs_path").also(slotFramePath),
		text("module").also(slotFrameModule),
		text("function").also(slotFrameFunction),
		integer("lineno").also(slotFrameLine),
		integer("colno").also(slotFrameColumn),
		boolean("library_frame"),
		array("pre_context", text("")),
		text("context_line"),
		array("post_context", text("")),
		freeObject("vars"),
	).readBy((*event).readFrame)
	frame.verbatim = true
	return array("stacktrace", frame).readBy((*event).readFrames).
		into(s, "`"+attribute+"` as text, and the frames as JSON in `elastic.<path>`")
}
