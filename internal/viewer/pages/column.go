package pages

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

type columnView struct {
	Key, Definition string
	// Split is the statistics by the attribute, and Having the requests that have it.
	Split, Having link.URL
}

// column shows the log definition that makes an attribute a column. on is root, spans or resource, and type the column's.
func (h Handler) column(w http.ResponseWriter, r *http.Request) error {
	here := link.Of(r)
	key, on, kind := here.Query.Get("key"), cmp.Or(here.Query.Get("on"), "spans"), cmp.Or(here.Query.Get("type"), "string")
	if key == "" || !storage.IsStorable(key) ||
		!slices.Contains([]string{"root", "spans", "resource"}, on) || !slices.Contains([]string{"string", "integer", "double", "boolean", "list"}, kind) {
		return problem.BadRequest("Give an attribute's key, and perhaps on (root, spans or resource) and type (string, integer, double, boolean or list).")
	}
	catalog, err := h.Reader.Catalog(r.Context())
	if err != nil {
		return err
	}
	within := here.Only("range", "from", "to")
	return show(w, r, http.StatusOK, "column.html", columnView{
		Key: key, Definition: definitionOf(columnName(key, catalog.Pool(definition.BuiltIn).Base), key, on, kind),
		Split:  within.At("/statistics").With("by", params.AttributePrefix+key),
		Having: within.At("/requests").With(params.AttributePrefix+key, "!="+params.NoValue),
	})
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// columnName returns a plain SQL name that the built-in table lacks.
func columnName(key string, builtIn *storage.Table) string {
	const longest = 40
	name := notInName.ReplaceAllString(strings.ToLower(strings.TrimPrefix(key, "labels.")), "_")
	name = strings.Trim(format.Cut(name, longest), "_…")
	if name == "" || name[0] <= '9' || builtIn.Column(name) != nil {
		return strings.TrimSuffix("attribute_"+name, "_")
	}
	return name
}

func definitionOf(name, key, on, kind string) string {
	value := "span.attributes[" + strconv.Quote(key) + "]"
	if on == "resource" {
		value, on = "resource.attributes["+strconv.Quote(key)+"]", "root"
	}
	if kind == "list" {
		value, kind = value+"[0]", "string"
	}
	flag := "dimension: true # unless it has very many values"
	if kind == "double" {
		flag = "measure: [percentiles]"
	}
	return fmt.Sprintf("when: \"true\" # every request\ninclude: requests\n\ncolumns:\n  - name: %s\n    from: %s\n    value: '%s'\n    type: %s\n    %s\n",
		name, on, strings.ReplaceAll(value, "'", "''"), kind, flag)
}
