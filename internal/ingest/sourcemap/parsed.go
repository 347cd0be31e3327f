package sourcemap

import (
	"bytes"
	"fmt"

	"github.com/go-sourcemap/sourcemap"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// parsedMap guards the library, which trusts the indexes in a map and panics on wrong ones.
type parsedMap struct {
	consumer *sourcemap.Consumer
}

func parse(content []byte) (parsed *parsedMap, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			parsed, err = nil, fmt.Errorf("it is malformed: %v", cause)
		}
	}()
	content, err = textfile.Decode(content)
	if err != nil {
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
	return &parsedMap{consumer: consumer}, nil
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
	return at, true
}
