package sourcemap

import (
	"bytes"
	"fmt"
	"strings"
	"sync"

	"github.com/go-sourcemap/sourcemap"

	"github.com/spanfold/spanfold/internal/textfile"
)

const (
	contextLines = 2   // before and after the source line
	maxLineBytes = 240 // a source may itself be minified
)

// parsedMap guards the library, which trusts the indexes in a map and panics on wrong ones.
type parsedMap struct {
	consumer *sourcemap.Consumer

	mu    sync.Mutex
	lines map[string][]string // of each source that a frame has pointed at
}

func parse(content []byte) (parsed *parsedMap, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			parsed, err = nil, fmt.Errorf("it is malformed: %v", cause)
		}
	}()
	if content, err = textfile.Decode(content); err != nil {
		return nil, err
	}
	// The format allows a first line that keeps other sites from running the map as a script.
	if bytes.HasPrefix(content, []byte(")]}")) {
		content = content[max(bytes.IndexAny(content, "\n{"), 0):]
	}
	consumer, err := sourcemap.Parse("", content)
	if err != nil {
		return nil, err
	}
	return &parsedMap{consumer: consumer, lines: map[string][]string{}}, nil
}

func (p *parsedMap) resolve(line, column int) (at Position, ok bool) {
	defer func() {
		if recover() != nil {
			at, ok = Position{}, false
		}
	}()
	// Maps count columns from 0, and browsers from 1.
	at.File, at.Function, at.Line, at.Column, ok = p.consumer.Source(line, max(column-1, 0))
	if !ok || at.File == "" || at.Line < 1 || at.Column < 0 {
		return Position{}, false
	}
	at.Column++
	if lines := p.linesOf(at.File); at.Line <= len(lines) {
		at.PreContext = clipAll(lines[max(at.Line-1-contextLines, 0) : at.Line-1])
		at.ContextLine = clip(lines[at.Line-1])
		at.PostContext = clipAll(lines[at.Line:min(at.Line+contextLines, len(lines))])
	}
	return at, true
}

func (p *parsedMap) linesOf(file string) []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	lines, ok := p.lines[file]
	if !ok {
		for line := range strings.Lines(p.consumer.SourceContent(file)) {
			lines = append(lines, strings.TrimRight(line, "\r\n"))
		}
		p.lines[file] = lines
	}
	return lines
}

// clip returns a copy, so that an event does not keep a whole source alive.
func clip(line string) string {
	if len(line) > maxLineBytes {
		return strings.ToValidUTF8(line[:maxLineBytes], "") + "…"
	}
	return strings.Clone(line)
}

func clipAll(lines []string) []string {
	var clipped []string
	for _, line := range lines {
		clipped = append(clipped, clip(line))
	}
	return clipped
}
