package yamlfile

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// straighten takes curly quotes around a whole value for YAML's own. In a value that has those, they are content.
func straighten(node *yaml.Node) error {
	for _, child := range node.Content {
		if err := straighten(child); err != nil {
			return err
		}
	}
	if node.Kind != yaml.ScalarNode || node.Style != 0 {
		return nil
	}
	if trimmed := strings.TrimSpace(node.Value); trimmed != node.Value { // of no-break spaces
		node.Value, node.Tag = trimmed, ""
	}
	for _, quotes := range []string{textfile.CurlyDoubleQuotes, textfile.CurlySingleQuotes} {
		first, size := utf8.DecodeRuneInString(node.Value)
		if !strings.ContainsRune(quotes, first) {
			continue
		}
		rest := node.Value[size:]
		closing := strings.LastIndexAny(rest, quotes)
		if closing < 0 {
			// The parser has ended the value at a comma or a #, where real quotes would have gone on.
			return &textfile.Error{Line: node.Line, Cause: fmt.Sprintf("the curly quote in %.40q is not closed; use straight quotes", node.Value)}
		}
		inner, isLast := rest[:closing], utf8.RuneCountInString(rest[closing:]) == 1
		// In “a” == “b” the outer two are no pair. A single one inside may be an apostrophe.
		if isLast && (quotes == textfile.CurlySingleQuotes || !strings.ContainsAny(inner, quotes)) {
			node.Value, node.Tag, node.Style = inner, "!!str", yaml.DoubleQuotedStyle
		}
		break
	}
	return nil
}
