// Package xmlfile reads XML that people wrote or pasted from a web page into a
// small tree. It reads no DTD, so entities are neither fetched nor expanded.
package xmlfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

const (
	maxBytes      = 16 << 20
	maxDepth      = 32
	maxElements   = 200_000
	maxAttributes = 100
)

// Element is an XML element. Names have no namespace prefix.
type Element struct {
	Name string
	// Line is where the start tag begins, from 1.
	Line int
	// Attributes leaves out those of other namespaces, such as xmlns and xsi:type.
	Attributes []Attribute
	Children   []*Element
	// Text is the first text directly inside, trimmed, and TextLine its line.
	Text     string
	TextLine int
}

// Attribute is a name and its value.
type Attribute struct {
	Name, Value string
}

// Lookup returns the value of an attribute, in whichever case its name is written.
func (e *Element) Lookup(name string) (value string, found bool) {
	for _, attribute := range e.Attributes {
		if strings.EqualFold(attribute.Name, name) {
			return attribute.Value, true
		}
	}
	return "", false
}

// Get is Lookup with an empty value for a missing attribute.
func (e *Element) Get(name string) string {
	value, _ := e.Lookup(name)
	return value
}

func errorAt(line int, format string, args ...any) error {
	return &textfile.Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// Parse returns the top-level elements of a file, which needs no root.
// Its errors are of the type *textfile.Error.
func Parse(content []byte) ([]*Element, error) {
	if len(content) > maxBytes {
		return nil, errorAt(0, "the file is longer than the limit of %d bytes", maxBytes)
	}
	text, err := toUTF8(content)
	if err != nil {
		return nil, errorAt(0, "%s", err)
	}
	decoder := xml.NewDecoder(bytes.NewReader(straighten(text)))
	document := &Element{}
	tree := builder{open: []*Element{document}}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return document.Children, nil
		}
		if err != nil {
			return nil, tree.explain(err, line)
		}
		if err := tree.add(token, line); err != nil {
			return nil, err
		}
	}
}

type builder struct {
	// open starts with the document itself.
	open     []*Element
	elements int
}

func (b *builder) innermost() *Element { return b.open[len(b.open)-1] }

func (b *builder) add(token xml.Token, line int) error {
	switch token := token.(type) {
	case xml.StartElement:
		return b.start(token, line)
	case xml.EndElement:
		b.open = b.open[:len(b.open)-1]
	case xml.CharData:
		text := bytes.TrimSpace(token)
		if len(text) == 0 || b.innermost().Text != "" {
			return nil
		}
		space, _, _ := bytes.Cut(token, text)
		line += bytes.Count(space, []byte("\n"))
		if len(b.open) == 1 {
			return errorAt(line, "not valid XML: the text %.40q is outside any element", text)
		}
		b.innermost().Text, b.innermost().TextLine = string(text), line
	}
	return nil
}

func (b *builder) start(tag xml.StartElement, line int) error {
	b.elements++
	switch {
	case len(b.open) > maxDepth:
		return errorAt(line, "elements are nested deeper than the limit of %d; is a / missing before a >?", maxDepth)
	case b.elements > maxElements:
		return errorAt(line, "more elements than the limit of %d", maxElements)
	case len(tag.Attr) > maxAttributes:
		return errorAt(line, "more attributes than the limit of %d", maxAttributes)
	}
	element := &Element{Name: tag.Name.Local, Line: line}
	for _, attribute := range tag.Attr {
		name := attribute.Name
		if name.Space != "" || name.Local == "xmlns" {
			continue
		}
		if _, repeated := element.Lookup(name.Local); repeated {
			return errorAt(line, "the attribute %s is given twice", name.Local)
		}
		element.Attributes = append(element.Attributes, Attribute{Name: name.Local, Value: attribute.Value})
	}
	b.innermost().Children = append(b.innermost().Children, element)
	b.open = append(b.open, element)
	return nil
}

// explain adds the remedy to the parser's message, where there is a usual one.
func (b *builder) explain(err error, tokenLine int) error {
	syntax, ok := errors.AsType[*xml.SyntaxError](err)
	if !ok {
		return errorAt(tokenLine, "not valid XML: %s", err)
	}
	line, cause := syntax.Line, syntax.Msg
	switch open := b.innermost(); {
	case strings.HasPrefix(cause, "invalid character entity"):
		cause += "; write & as &amp;, since entities of a DTD are not expanded"
	case strings.HasPrefix(cause, "unescaped <"):
		cause += "; write it as &lt;, or close the quotes before it"
	case strings.HasPrefix(cause, "attribute name without ="), strings.HasPrefix(cause, "expected attribute name"):
		cause += `; a value with " in it goes in single quotes`
	case len(b.open) > 1 && strings.Contains(cause, "closed by"):
		line, cause = open.Line, fmt.Sprintf("%s on line %d", cause, line)
	case len(b.open) > 1 && cause == "unexpected EOF":
		cause = fmt.Sprintf("the file ends inside <%s> of line %d", open.Name, open.Line)
	}
	return errorAt(line, "not valid XML: %s", cause)
}
