package otlpguard

import "google.golang.org/protobuf/encoding/protowire"

// Signal is what a request carries.
type Signal int

// The signals of OTLP.
const (
	Traces Signal = iota
	Logs
	Metrics
)

// ItemName is the plural name of the signal's items.
func (s Signal) ItemName() string {
	return [...]string{Traces: "spans", Logs: "log records", Metrics: "data points"}[s]
}

// message has, by field number, those fields of an OTLP message that are lists or lead to lists.
// Protobuf's wire format does not tell a nested message from a string, so the scan needs this outline.
type message []field

type field struct {
	// cost is that of one occurrence, and 0 for a field that is no list.
	cost int
	// message is nil for strings and numbers.
	message *message
	// packedSize is the least size on the wire of a number in a packed list.
	packedSize int
}

func (m message) field(number protowire.Number) field {
	// Before OTLP 0.19, a resource's scopes had the number 1000, which pdata still reads.
	const scopes, deprecatedScopes = 2, 1000
	if number == deprecatedScopes {
		number = scopes
	}
	if int(number) >= len(m) {
		return field{}
	}
	return m[number]
}

func one(m message) field     { return field{message: &m} }
func listOf(m message) field  { return field{cost: elementCost, message: &m} }
func itemsOf(m message) field { return field{cost: itemCost, message: &m} }

var requestMessages = outlineRequests()

func outlineRequests() [3]message {
	var anyValue message // contains itself, so it is filled in below
	value := field{message: &anyValue}
	attributes := listOf(message{2: value})
	anyValue = message{5: one(message{1: {cost: elementCost, message: &anyValue}}), 6: one(message{1: attributes})}

	texts := field{cost: elementCost}
	entityRefs := listOf(message{3: texts, 4: texts})
	resource, scope := one(message{1: attributes, 3: entityRefs}), one(message{3: attributes})
	request := func(content field) message {
		return message{1: listOf(message{1: resource, 2: listOf(message{1: scope, 2: content})})}
	}

	events, links := listOf(message{3: attributes}), listOf(message{4: attributes})
	spans := itemsOf(message{9: attributes, 11: events, 13: links})
	logRecords := itemsOf(message{5: value, 6: attributes})

	fixed64s, varints := field{cost: numberCost, packedSize: 8}, field{cost: numberCost, packedSize: 1}
	exemplars, buckets := listOf(message{7: attributes}), one(message{2: varints})
	points := func(point message) field { return one(message{1: itemsOf(point)}) }
	numbers := points(message{5: exemplars, 7: attributes})
	histogram := points(message{6: fixed64s, 7: fixed64s, 8: exemplars, 9: attributes})
	exponential := points(message{1: attributes, 8: buckets, 9: buckets, 11: exemplars})
	summary := points(message{6: listOf(nil), 7: attributes})
	metrics := listOf(message{5: numbers, 7: numbers, 9: histogram, 10: exponential, 11: summary, 12: attributes})

	return [...]message{Traces: request(spans), Logs: request(logRecords), Metrics: request(metrics)}
}
