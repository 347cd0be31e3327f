package record

import "hash/crc32"

// PartitionSpans deals a batch of spans out to so many parts. A trace goes to the same part from every batch.
func (b *Batch) PartitionSpans(count int) []Batch {
	parts := make([]Batch, count)
	for i := range parts {
		parts[i] = *b
		parts[i].Spans = make([]Span, 0, len(b.Spans)/count)
	}
	for i := range b.Spans {
		part := &parts[int(crc32.ChecksumIEEE(b.Spans[i].TraceID[:])%uint32(count))]
		part.Spans = append(part.Spans, b.Spans[i])
	}
	for i := range parts {
		parts[i].AttributeSets = setsOf(parts[i].Spans, b.AttributeSets)
	}
	return parts
}

// setsOf returns the sets that the spans refer to. New ones come all the time, unlike other
// shared records, and two transactions that write the same one wait for each other.
func setsOf(spans []Span, all []AttributeSet) []AttributeSet {
	used := make(map[int64]bool, len(all))
	for i := range spans {
		used[spans[i].Attributes.Common] = true
		used[spans[i].Attributes.Stack] = true
		for _, reported := range spans[i].Errors {
			used[reported.Stack] = true
		}
	}
	var sets []AttributeSet
	for _, set := range all {
		if used[set.ID] {
			sets = append(sets, set)
		}
	}
	return sets
}
