package format

import (
	"net/url"
	"strings"
)

// Cut ends a text of more than most bytes in an ellipsis.
func Cut(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}

// WebLink returns text if it is an http or https URL, and otherwise "".
func WebLink(text string) string {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return ""
	}
	return text
}
