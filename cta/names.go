package cta

import (
	"iter"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// Name returns the name to show: an app.telemetry display name, or else the span's.
func (c *Callable) Name() string {
	if display := text(c.span.Attributes(), attrs.DisplayName); display != "" {
		return display
	}
	return c.span.Name()
}

// Signature returns the function that the span's code.* attributes name, or else
// the span's name, as in "org.my.Class.myMethod(org.my.Parameter)".
func (c *Callable) Signature() string {
	signature, _ := c.signature()
	return signature
}

func (c *Callable) signature() (signature string, isCode bool) {
	from := c.span.Attributes()
	if function := text(from, "code.function.name"); function != "" {
		return function, true
	}
	function, namespace := text(from, "code.function"), text(from, "code.namespace")
	switch {
	case function == "":
		return c.span.Name(), false
	case namespace == "":
		return function, true
	}
	return namespace + "." + function, true
}

// FullName returns the signature without its parameters, as in "org.my.Class.myMethod".
// A signature that is no function's, such as "GET /a.html", is returned whole.
func (c *Callable) FullName() string {
	full, _ := c.names()
	return full
}

// SimpleName returns the last part of the full name, as in "myMethod".
func (c *Callable) SimpleName() string {
	_, simple := c.names()
	return simple
}

func (c *Callable) names() (full, simple string) {
	signature, isCode := c.signature()
	full = signature
	if open := strings.LastIndexByte(full, '('); open > 0 && strings.HasSuffix(full, ")") {
		full = full[:open]
	}
	if !isCode && strings.ContainsAny(full, " \t\n/") {
		return signature, signature
	}
	if strings.HasSuffix(full, "..ctor") {
		return full, ".ctor"
	}
	if simple = full[strings.LastIndexAny(full, `.#:\`)+1:]; simple == "" {
		return full, full
	}
	return full, simple
}

// IsConstructor reports whether the simple name is that of a constructor in Java,
// .NET, Python, PHP or JavaScript.
func (c *Callable) IsConstructor() bool {
	return slices.Contains([]string{"<init>", ".ctor", "__init__", "__construct", "constructor"}, c.SimpleName())
}

// Modifiers returns the bits in the span's integer attribute code.modifiers, or 0.
// No agent records them by itself, and their meaning is the language's.
func (c *Callable) Modifiers() int {
	bits, _ := integer(c.span.Attributes(), "code.modifiers")
	return int(bits)
}

// Labels yields words that classify the callable, each once: its Elastic type and
// subtype, its app.telemetry module, its database, messaging or RPC system, and
// its Elastic labels as "key=value".
func (c *Callable) Labels() iter.Seq[string] {
	from := c.span.Attributes()
	var labels []string
	for _, key := range []string{
		"elastic.type", "elastic.subtype", attrs.Module,
		"db.system.name", "db.system", "messaging.system", "rpc.system.name", "rpc.system",
	} {
		if label := text(from, key); label != "" && !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	classes := len(labels)
	for key, value := range from.All() {
		if name, ok := strings.CutPrefix(key, "labels."); ok {
			labels = append(labels, name+"="+value.AsString())
		}
	}
	slices.Sort(labels[classes:]) // a store does not keep the order of attributes
	return slices.Values(labels)
}

// HasLabel reports whether [Callable.Labels] yields label.
func (c *Callable) HasLabel(label string) bool {
	for own := range c.Labels() {
		if own == label {
			return true
		}
	}
	return false
}
