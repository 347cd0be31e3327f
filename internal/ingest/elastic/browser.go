package elastic

import (
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
)

// personalPrefixes start the attributes in which an event can state a
// visitor's address or user agent.
var personalPrefixes = []string{
	keyClientAddress.Name, "user_agent.", "network.peer.address", "http.user_agent", "http.client_ip",
	keyUserAgentHeader.Name, keyForwardedForHeader.Name, keyRealIPHeader.Name,
	requestHeaderPrefix + "sec-ch-ua", requestHeaderPrefix + "forwarded", requestHeaderPrefix + "x-client-ip",
	requestHeaderPrefix + "true-client-ip", requestHeaderPrefix + "cf-connecting-ip", requestHeaderPrefix + "fastly-client-ip",
	"elastic.context.request.env", "elastic.context.request.socket", field.InvalidPrefix + "context.request",
}

// describeBrowser gives a browser's event the address and user agent of its
// request, or takes away those that it states.
func (e *event) describeBrowser(options *Options) {
	if options.DropPersonalData {
		e.Attributes.DeleteFunc(e.isPersonal)
		return
	}
	// Anyone can write a forwarded-for header into an event, so the request's address wins.
	if options.ClientAddress != "" {
		e.Set(&keyClientAddress, e.StringOf(options.ClientAddress))
	}
	if options.UserAgent != "" && !e.Get(&e.Attributes, &keyUserAgent).Present() {
		e.Set(&keyUserAgent, e.StringOf(options.UserAgent))
	}
}

func (e *event) isPersonal(a staging.Attribute) bool {
	name := a.Key.Name
	if name == "" {
		name = string(e.Text[a.Key.At.Start:a.Key.At.End])
	}
	return slices.ContainsFunc(personalPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}
