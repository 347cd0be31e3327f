package intake

import (
	"slices"
	"strings"
)

// personalPrefixes start the attributes in which an event can state a
// visitor's address or user agent.
var personalPrefixes = []string{
	keyClientAddress.name, "user_agent.", "network.peer.address", "http.user_agent", "http.client_ip",
	keyUserAgentHeader.name, keyForwardedForHeader.name, keyRealIPHeader.name,
	requestHeaderPrefix + "sec-ch-ua", requestHeaderPrefix + "forwarded", requestHeaderPrefix + "x-client-ip",
	requestHeaderPrefix + "true-client-ip", requestHeaderPrefix + "cf-connecting-ip", requestHeaderPrefix + "fastly-client-ip",
	"elastic.context.request.env", "elastic.context.request.socket", invalidPrefix + "context.request",
}

// describeVisitor gives a browser's event the address and user agent of its
// request, or takes away those that it states.
func (e *event) describeVisitor(options *Options) {
	if options.DropPersonalData {
		e.attributes.list = slices.DeleteFunc(e.attributes.list, e.isPersonal)
		e.attributes.resize(len(e.attributes.table))
		return
	}
	// Anyone can write a forwarded-for header into an event, so the request's address wins.
	if options.ClientAddress != "" {
		e.set(&keyClientAddress, e.stringOf(options.ClientAddress))
	}
	if options.UserAgent != "" && !e.get(&e.attributes, &keyUserAgent).present() {
		e.set(&keyUserAgent, e.stringOf(options.UserAgent))
	}
}

func (e *event) isPersonal(a attribute) bool {
	name := a.key.name
	if name == "" {
		name = string(e.text[a.key.at.start:a.key.at.end])
	}
	return slices.ContainsFunc(personalPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
