package elastic

import (
	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// The parts of the field table that several kinds of line have in common.
// A field with no destination becomes the attribute elastic.<path>.

func labels(name string) *field.Field {
	label := field.Keyword("")
	label.Kinds |= jsonscan.Number | jsonscan.Bool
	label.KeepsAny = true
	return field.Dictionary(name, label).SpreadTo(field.LabelPrefix)
}

func headers(prefix string) *field.Field {
	header := field.Array("", field.Text(""))
	header.Kinds |= jsonscan.String
	return asHeaders(field.Dictionary("headers", header), prefix)
}

func bodySize(name string) *field.Field {
	f := field.Integer(name)
	f.Tolerant = true
	return f
}

func timestamp() *field.Field {
	return field.Integer("timestamp").Into(slotTimestamp, "time").OrTimeText().ConvertedBy(converting((*event).checkTimestamp))
}

func outcome() *field.Field { return field.Text("outcome").Among("success", "failure", "unknown") }

func serviceName() *field.Field {
	return field.Keyword("name").To(keyServiceName.Name).ConvertedBy(converting((*event).checkServiceName))
}

// anyServiceName is a name on which the schemas put no pattern.
func anyServiceName() *field.Field {
	return field.Keyword("name").To(keyServiceName.Name).ConvertedBy(converting((*event).unlessEmpty))
}

func serviceVersion() *field.Field     { return field.Keyword("version").To(keyServiceVersion.Name) }
func serviceEnvironment() *field.Field { return field.Keyword("environment").To(keyEnvironment.Name) }

// service describes the service in the metadata, where the schemas want the
// names, and in an event's context, where each overrides the metadata's.
func service(names field.Need, more ...*field.Field) *field.Field {
	agent := field.Object("agent",
		field.Keyword("name").Is(names).To(keyAgentName.Name).Also(slotAgentName),
		field.Keyword("version").Is(names).To(keyAgentVersion.Name),
		field.Keyword("ephemeral_id").To("elastic.service.agent.ephemeral_id"),
	).Is(names)
	if names == field.Required {
		agent.Members = append(agent.Members, field.Keyword("activation_method"))
	}
	return field.Object("service", append([]*field.Field{
		serviceName().Is(names),
		serviceVersion(),
		serviceEnvironment(),
		field.Text("id").To("elastic.service.id"),
		field.Object("node", field.Keyword("configured_name").To(keyInstanceID.Name)),
		agent,
		field.Object("framework",
			field.Keyword("name").To("elastic.service.framework.name"),
			field.Keyword("version").To("elastic.service.framework.version")),
		field.Object("language",
			field.Keyword("name").Is(names).To(keyLanguage.Name).ConvertedBy(converting(renaming(languages))),
			field.Keyword("version").To("elastic.service.language.version")),
		field.Object("runtime",
			field.Keyword("name").Is(names).To("process.runtime.name"),
			field.Keyword("version").Is(names).To("process.runtime.version")),
	}, more...)...).On(field.OnResource)
}

// contextService leaves origin and target on the event: they describe the
// caller and the callee, not the service that sent it.
func contextService() *field.Field {
	return service(field.Optional,
		field.Object("origin", field.Text("id"), field.Text("name"), field.Text("version")).On(field.OnEvent),
		field.Object("target", field.Text("type").Is(field.Alternative).Also(slotTargetType), field.Text("name").Is(field.Alternative).Also(slotTargetName)).On(field.OnEvent),
	)
}

func user() *field.Field {
	return field.Object("user",
		field.KeywordOrInteger("id").To("user.id").Also(slotUser).ConvertedBy(converting((*event).toText)),
		field.Keyword("username").To("user.name").Also(slotUser),
		field.Keyword("email").To("user.email").Also(slotUser),
		field.Keyword("domain").Also(slotUser),
	).On(field.OnEvent)
}

func message() *field.Field {
	return field.Object("message",
		field.Object("queue", field.Keyword("name").To("messaging.destination.name").Also(slotQueue)),
		field.Text("routing_key").To("messaging.rabbitmq.destination.routing_key"),
		field.Variant(field.Text("routingKey")).To("messaging.rabbitmq.destination.routing_key"), // .NET
		field.Object("age", field.Integer("ms")),
		field.Text("body"),
		headers("elastic.context.message.headers."),
	)
}

func response(more ...*field.Field) *field.Field {
	return field.Object("response", append([]*field.Field{
		field.Integer("status_code").To(keyStatusCode.Name).Also(slotStatusCode),
		headers("http.response.header."),
		bodySize("transfer_size").To("http.response.size"),
		bodySize("encoded_body_size").To("http.response.body.size"),
		bodySize("decoded_body_size"),
	}, more...)...)
}

func request() *field.Field {
	body := &field.Field{Name: "body", Kinds: jsonscan.String | jsonscan.Object, KeepsAny: true}
	return field.Object("request",
		field.Keyword("method").Is(field.Required).To("http.request.method").Also(slotMethod),
		field.Keyword("http_version").To("network.protocol.version"),
		field.Object("url",
			field.Keyword("full").To(keyURLFull.Name).Also(slotURL),
			field.Keyword("protocol").To("url.scheme").ConvertedBy(converting((*event).toScheme)),
			field.Keyword("hostname").To("server.address"),
			field.KeywordOrInteger("port").To("server.port").ConvertedBy(converting((*event).toPort)),
			field.Keyword("pathname").To(keyURLPath.Name).Also(slotURLPath),
			field.Keyword("search").To("url.query").ConvertedBy(converting(trimming("?"))),
			field.Keyword("hash").To("url.fragment").ConvertedBy(converting(trimming("#"))),
			field.Keyword("raw").Also(slotRawURL)),
		headers(requestHeaderPrefix),
		field.Object("socket",
			field.Text("remote_address").To("network.peer.address").Also(slotPeer),
			field.Variant(field.Text("remote_addr")).To("network.peer.address").Also(slotPeer), // Ruby
			field.Boolean("encrypted")),
		body,
		field.FreeObject("cookies"),
		field.FreeObject("env"),
	)
}

// requestContext is the context of a transaction and of an error.
func requestContext() *field.Field {
	return field.Object("context",
		request(),
		response(field.Boolean("finished"), field.Boolean("headers_sent")),
		user(),
		labels("tags"),
		field.FreeObject("custom"),
		field.Object("page", field.Text("url").Also(slotPageURL), field.Text("referer")),
		message(),
		contextService(),
		field.Object("cloud", field.Object("origin",
			field.Object("account", field.Text("id")), field.Text("provider"), field.Text("region"), field.Object("service", field.Text("name")))),
	)
}

func faas(name string, more ...*field.Field) *field.Field {
	return field.Object(name,
		field.Text("id").To("cloud.resource_id"),
		field.Text("name").To("faas.name"),
		field.Text("version").To("faas.version"),
		field.Text("execution").To("faas.invocation_id"),
		field.Boolean("coldstart").To("faas.coldstart"),
		field.Object("trigger", field.Text("type").To("faas.trigger"), field.Text("request_id").To("elastic.faas.trigger.request_id")),
	).With(more...)
}

// stacktrace gives the frames as text to the slot, and keeps them as JSON.
func stacktrace(s field.Slot, attribute string) *field.Field {
	frame := field.Object("",
		field.Text("filename").Is(field.Alternative).Also(slotFrameFile),
		field.Text("classname").Is(field.Alternative).Also(slotFrameClass),
		field.Text("abs_path").Also(slotFramePath),
		field.Text("module").Also(slotFrameModule),
		field.Text("function").Also(slotFrameFunction),
		field.Integer("lineno").Also(slotFrameLine),
		field.Integer("colno").Also(slotFrameColumn),
		field.Boolean("library_frame"),
		field.Array("pre_context", field.Text("")),
		field.Text("context_line"),
		field.Array("post_context", field.Text("")),
		field.FreeObject("vars"),
	).ReadBy(reading((*event).readFrame))
	frame.Verbatim = true
	return field.Array("stacktrace", frame).ReadBy(reading((*event).readFrames)).
		Into(s, "`"+attribute+"` as text, and the frames as JSON in `elastic.<path>`")
}
