package linerule

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v5"
)

// Schema checks single lines against a JSON Schema. That is far slower than
// decoding them: it is for explanations and tests, not for every event.
type Schema struct {
	compiled func() *jsonschema.Schema
	kinds    string
}

// NewSchema compiles source on first use. kinds lists, in words, the keys of
// which a line must have one.
func NewSchema(id, source, kinds string) *Schema {
	compile := func() *jsonschema.Schema { return jsonschema.MustCompileString(id, source) }
	return &Schema{compiled: sync.OnceValue(compile), kinds: kinds}
}

// Validate checks one line. Its error names one field at fault, always the
// same one, and the rule that it breaks. It is safe for concurrent use.
func (s *Schema) Validate(line []byte) error {
	document, err := parse(line)
	if err != nil {
		return fmt.Errorf("invalid JSON: %w", err)
	}
	err = s.compiled().Validate(document)
	if invalid, ok := errors.AsType[*jsonschema.ValidationError](err); ok {
		return s.firstFault(invalid)
	}
	return err
}

func parse(line []byte) (any, error) {
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.UseNumber()
	var document any
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, errors.New("the line is empty")
	} else if err != nil {
		return nil, err
	}
	if len(bytes.Trim(line[decoder.InputOffset():], " \t\r\n")) > 0 {
		return nil, fmt.Errorf("unexpected text after byte %d", decoder.InputOffset())
	}
	return boundNumbers(document), nil
}

// boundNumbers rounds numbers that are long or have an exponent to a float64.
// The validator computes exactly: 1e999999 stalls it, and 1e9999999 crashes it.
func boundNumbers(value any) any {
	const maxExactDigits = 40
	switch v := value.(type) {
	case map[string]any:
		for key, member := range v {
			v[key] = boundNumbers(member)
		}
	case []any:
		for i, element := range v {
			v[i] = boundNumbers(element)
		}
	case json.Number:
		if len(v) > maxExactDigits || strings.ContainsAny(string(v), "eE") {
			x, _ := v.Float64() // the only error is an overflow, which gives an infinity
			return max(-math.MaxFloat64, min(x, math.MaxFloat64))
		}
	}
	return value
}
