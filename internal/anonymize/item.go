package anonymize

import (
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/eventformat"
)

// placesKey lists an item's places that hold hashes, so that none is hashed again.
const placesKey = attrs.AnonymizedPrefix + "places"

var (
	exceptionMessage = Attribute(OfOccurrence, "exception.message")
	displayName      = Attribute(OfOccurrence, attrs.DisplayName)
)

// Item is a resource, scope, span, span event or log record.
type Item struct {
	attributes pcommon.Map
	kind       itemKind
	span       ptrace.Span
	event      ptrace.SpanEvent
	log        plog.LogRecord
}

type itemKind uint8

const (
	sharedItem itemKind = iota
	spanItem
	eventItem
	logItem
)

// Shared returns the resource or scope with these attributes as an item.
func Shared(attributes pcommon.Map) Item { return Item{attributes: attributes} }

// Span returns a span as an item.
func Span(span ptrace.Span) Item {
	return Item{attributes: span.Attributes(), kind: spanItem, span: span}
}

// Event returns an event of a span as an item.
func Event(span ptrace.Span, event ptrace.SpanEvent) Item {
	return Item{attributes: event.Attributes(), kind: eventItem, span: span, event: event}
}

// Log returns a log record as an item.
func Log(log plog.LogRecord) Item { return Item{attributes: log.Attributes(), kind: logItem, log: log} }

// field returns the text of a place that is no attribute.
func (it Item) field(name string) (text string, set func(string)) {
	switch {
	case it.kind == spanItem && name == nameField:
		return it.span.Name(), it.span.SetName
	case it.kind == spanItem && name == messageField:
		return it.span.Status().Message(), it.span.Status().SetMessage
	case it.kind == eventItem && name == nameField:
		return it.event.Name(), it.event.SetName
	case it.kind == logItem && name == bodyField:
		return it.log.Body().AsString(), it.log.Body().SetStr
	}
	return "", nil
}

func (it Item) anyScrubbed(is func(name string) bool) bool {
	if list, ok := it.attributes.Get(placesKey); ok && list.Type() == pcommon.ValueTypeSlice {
		for _, name := range list.Slice().All() {
			if name.Str() != "" && is(name.Str()) {
				return true
			}
		}
	}
	return false
}

// HasHashAt reports whether the place, or a part of it, was scrubbed.
func (it Item) HasHashAt(place Place) bool {
	return it.anyScrubbed(func(name string) bool {
		return strings.HasPrefix(place.name, name) || strings.HasPrefix(name, place.name)
	})
}

func (it Item) covers(place string) bool {
	return it.anyScrubbed(func(name string) bool { return strings.HasPrefix(place, name) })
}

func (it Item) noteScrubbed(place string) {
	if it.covers(place) {
		return
	}
	list, _ := it.attributes.GetOrPutEmpty(placesKey)
	if list.Type() != pcommon.ValueTypeSlice {
		list.SetEmptySlice()
	}
	list.Slice().AppendEmpty().SetStr(place)
}

// visitClear visits each single value at a place that is no hash yet.
func (it Item) visitClear(place Place, visit func(text string, set func(string))) {
	if place.keys != nil {
		if value, found := place.valueIn(it.attributes); found {
			it.visitParts(place.name, value, visit)
		}
	} else if text, set := it.field(place.name); text != "" && (!IsHash(text) || !it.covers(place.name)) {
		visit(text, set)
	}
}

func (it Item) visitParts(name string, value pcommon.Value, visit func(text string, set func(string))) {
	switch value.Type() {
	case pcommon.ValueTypeEmpty:
	case pcommon.ValueTypeMap:
		for key, part := range value.Map().All() {
			it.visitParts(name+subscript(key), part, visit)
		}
	case pcommon.ValueTypeSlice:
		for i, part := range value.Slice().All() {
			it.visitParts(name+subscript(strconv.Itoa(i)), part, visit)
		}
	default:
		if !IsHash(value.Str()) || !it.covers(name) {
			visit(value.AsString(), value.SetStr)
		}
	}
}

// IsClearAt reports whether Scrub would change the place.
func (it Item) IsClearAt(place Place) (found bool) {
	it.visitClear(place, func(string, func(string)) { found = true })
	return found
}

// Scrub puts hashes in the place, in the messages that repeat its value, and in the display name.
func (it Item) Scrub(place Place, key *Key) {
	replaced := map[string]bool{}
	it.visitClear(place, func(text string, set func(string)) {
		replaced[text] = true
		set(string(key.Hash(text)))
	})
	if len(replaced) == 0 {
		return
	}
	it.noteScrubbed(place.name)
	if len(place.keys) > 0 && (place.keys[0] == attrs.Params || place.keys[0] == attrs.LeaveParams) {
		if former, changed := it.renderDisplayName(); changed {
			replaced[former] = true
		}
	}
	it.scrubCopies(exceptionMessage, replaced, key)
	it.scrubCopies(Place{name: bodyField}, replaced, key)
	if it.kind == spanItem || it.kind == eventItem {
		Span(it.span).scrubCopies(Place{name: messageField}, replaced, key)
	}
}

func (it Item) scrubCopies(place Place, of map[string]bool, key *Key) {
	isCopy := false
	it.visitClear(place, func(text string, set func(string)) {
		if of[text] {
			isCopy = true
			set(string(key.Hash(text)))
		}
	})
	if isCopy {
		it.noteScrubbed(place.name)
	}
}

// renderDisplayName removes a display name that has no template to make it from.
func (it Item) renderDisplayName() (former string, changed bool) {
	name, named := it.attributes.Get(attrs.DisplayName)
	if !named || IsHash(name.Str()) && it.covers(displayName.name) {
		return "", false
	}
	former = name.Str()
	template, ok := it.attributes.Get(attrs.DisplayTemplate)
	if !ok {
		return former, it.attributes.Remove(attrs.DisplayName)
	}
	var format string
	if value, ok := it.attributes.Get(attrs.Format); ok {
		format = value.Str()
	}
	name.SetStr(eventformat.DisplayName(template.Str(), format, it.params()))
	return former, name.Str() != former
}

// params takes each parameter from the ENTER, or else from the LEAVE.
func (it Item) params() pcommon.Slice {
	merged := pcommon.NewSlice()
	for _, key := range [...]string{attrs.Params, attrs.LeaveParams} {
		params, ok := it.attributes.Get(key)
		if !ok || params.Type() != pcommon.ValueTypeSlice {
			continue
		}
		for i, param := range params.Slice().All() {
			if i == merged.Len() {
				merged.AppendEmpty()
			}
			if merged.At(i).Type() == pcommon.ValueTypeEmpty {
				param.CopyTo(merged.At(i))
			}
		}
	}
	return merged
}
