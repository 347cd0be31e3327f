package fold

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

// A secret is what an anonymized column reads.
type secret struct {
	places   []anonymize.Place
	selector definition.Selector
	note     string
}

// noteKey names the attribute that keeps what an expression gave before its
// places were scrubbed. It goes by the text, so a renamed column finds its
// note, and a changed one no stale note.
func noteKey(kind, text string) string {
	sum := sha256.Sum256([]byte(text))
	return attrs.AnonymizedPrefix + kind + "." + hex.EncodeToString(sum[:8])
}

func (c *compiler) addSecret(p *probe, selector definition.Selector) {
	col := p.column
	p.secret = &secret{selector: selector, note: noteKey("value", fmt.Sprintf("%s|%d|%s|%s", col.Type, col.Param, col.Property, col.Value.Text))}
	switch {
	case col.Property != "":
		for _, key := range p.propertyKeys {
			p.secret.places = append(p.secret.places, anonymize.Attribute(anonymize.OfResource, key))
		}
	case col.Param > 0:
		p.secret.places = anonymize.Parameter(col.Param)
	default:
		var err error
		if p.secret.places, err = anonymize.PlacesIn(col.Value.Text); err != nil {
			c.language.Faults.Add(col.Value.Position, "value: %s", err)
		}
	}
	// A copy, as the probe may yet be left out of the folding.
	scrubbing := *p
	if when := c.language.Condition(selector); when != nil {
		scrubbing.conditions = append(slices.Clone(p.conditions), when)
	}
	c.folder.secrets = append(c.folder.secrets, &scrubbing)
}

// An outcome is what an anonymized column finds in an occurrence: a hash, or one of these.
type outcome string

const (
	noValue    outcome = "none"
	unfitValue outcome = "unfit"
)

func (e *extraction) outcomeOf(ctx context.Context, p *probe) outcome {
	if note, ok := e.Attributes.Get(p.secret.note); ok {
		if outcome(note.Str()) == noValue || anonymize.IsHash(note.Str()) {
			return outcome(note.Str())
		}
		return unfitValue
	}
	found := e.read(ctx, p)
	if found == nil {
		return noValue
	}
	if slices.ContainsFunc(p.secret.places, func(place anonymize.Place) bool { return e.item(place.Owner).HasHashAt(place) }) {
		// The clear value is gone: only a hash that is read as it is can stand for it.
		if text, _ := found.(string); anonymize.IsHash(text) {
			return outcome(text)
		}
		return noValue
	}
	return e.folder.hash(found, p.column)
}

// hash takes the whole value, whatever the column's length.
func (f *Folder) hash(found any, column *definition.Column) outcome {
	var text string
	var fits bool
	if column.Type == definition.TypeInteger {
		var integer int64
		integer, fits = asInteger(found)
		text = strconv.FormatInt(integer, 10)
	} else {
		text, fits = asText(found)
	}
	if !fits || f.key == nil {
		return unfitValue
	}
	return outcome(f.key.Hash(text))
}

func (o outcome) value(column *definition.Column) (Value, bool) {
	switch {
	case o == unfitValue:
		return null, false
	case column.Type == definition.TypeInteger:
		return Value{Int: anonymize.Hash(o).Integer()}, true
	}
	return Value{Str: cut(string(o), column.Length)}, true
}

func (e *extraction) item(owner anonymize.Owner) anonymize.Item {
	switch {
	case owner == anonymize.OfResource:
		return anonymize.Shared(e.Resource.Resource().Attributes())
	case owner == anonymize.OfScope:
		return anonymize.Shared(e.Scope.Scope().Attributes())
	case owner == anonymize.OfSpan || e.Number == 0:
		return anonymize.Span(e.Span)
	}
	return anonymize.Event(e.Span, e.Span.Events().At(e.Number-1))
}

// notesOf returns the attributes in which a condition's verdict is noted.
func (e *extraction) notesOf(c *expr.Condition) pcommon.Map {
	if c.IsOfEvent() {
		return e.Attributes
	}
	return e.Span.Attributes()
}
