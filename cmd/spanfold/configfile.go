package main

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/textfile"
)

const maxConfigBytes = 16 << 20

var inCurlyQuotes = regexp.MustCompile(`^(?:[“”„]([^“”„]*)[“”]|[‘’]([^‘’]*)[‘’])$`)

// configFiles is the Collector's file provider, except that it reads YAML files as editors
// save them and names the file that is broken. Other files, such as a secret in
// ${file:…}, are left as they are.
type configFiles struct {
	confmap.Provider
}

func newConfigFiles(settings confmap.ProviderSettings) confmap.Provider {
	return configFiles{fileprovider.NewFactory().Create(settings)}
}

func (f configFiles) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	path := strings.TrimPrefix(uri, "file:")
	if !isYAML(path) {
		return f.Provider.Retrieve(ctx, uri, watcher)
	}
	content, err := readYAML(path)
	if err != nil {
		return nil, fmt.Errorf("configuration %s: %w", path, err)
	}
	return confmap.NewRetrievedFromYAML(content)
}

func readYAML(path string) ([]byte, error) {
	content, err := textfile.ReadBytes(path, maxConfigBytes)
	if err != nil {
		return nil, err
	}
	if content, err = textfile.Decode(content); err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal(content, &document); err != nil {
		return nil, withLikelyCause(err, string(content))
	}
	if err := document.Decode(new(any)); err != nil { // only decoding finds a repeated key
		return nil, err
	}
	if !straightenQuotes(&document) {
		return content, nil
	}
	return yaml.Marshal(&document)
}

// withLikelyCause names what pasting leaves in a file, since the parser's message does not.
func withLikelyCause(err error, content string) error {
	for i, line := range strings.Split(content, "\n") {
		switch {
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			return fmt.Errorf("%w; line %d is indented with a tab, where YAML takes only spaces", err, i+1)
		case strings.Contains(line, "\u00a0"):
			return fmt.Errorf("%w; line %d has a no-break space, which YAML does not take for a space", err, i+1)
		case strings.HasPrefix(line, "```"):
			return fmt.Errorf("%w; line %d is a Markdown fence, which is no part of YAML", err, i+1)
		}
	}
	return err
}

// straightenQuotes takes curly quotes around a whole value for real ones, and reports whether there were any.
func straightenQuotes(node *yaml.Node) (changed bool) {
	if match := inCurlyQuotes.FindStringSubmatch(node.Value); match != nil && node.Style == 0 {
		node.Value, node.Style = match[1]+match[2], yaml.DoubleQuotedStyle
		return true
	}
	for _, child := range node.Content {
		changed = straightenQuotes(child) || changed
	}
	return changed
}
