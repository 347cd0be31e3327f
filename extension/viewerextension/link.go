package viewerextension

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// pageURL is the address of a view, from which links to its neighbours are made. Methods return copies.
type pageURL struct {
	Path  string
	Query url.Values
}

func urlOf(r *http.Request) pageURL { return pageURL{r.URL.EscapedPath(), r.URL.Query()} }

// readable undoes the escapes that a query does not need, since people share these addresses.
var readable = strings.NewReplacer("%3A", ":", "%2F", "/", "%2C", ",")

func (u pageURL) String() string {
	if len(u.Query) == 0 {
		return u.Path
	}
	return u.Path + "?" + readable.Replace(u.Query.Encode())
}

// At keeps the query and changes the path.
func (u pageURL) At(path string) pageURL { return pageURL{path, u.Query} }

// With sets a parameter.
func (u pageURL) With(name, value string) pageURL {
	u = u.Without()
	u.Query.Set(name, value)
	return u
}

// Without drops parameters.
func (u pageURL) Without(names ...string) pageURL {
	return u.keep(func(name string) bool { return !slices.Contains(names, name) })
}

// Only drops all other parameters.
func (u pageURL) Only(names ...string) pageURL {
	return u.keep(func(name string) bool { return slices.Contains(names, name) })
}

func (u pageURL) keep(wanted func(string) bool) pageURL {
	query := url.Values{}
	maps.Copy(query, u.Query)
	maps.DeleteFunc(query, func(name string, _ []string) bool { return !wanted(name) })
	return pageURL{u.Path, query}
}

// webLink returns text if it is an http or https URL, and otherwise "".
func webLink(text string) string {
	if u, err := url.Parse(text); err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" {
		return text
	}
	return ""
}
