package traceview

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// A link points from a consumer to its producer, and nothing stored points back. So the search reads
// the requests that name the same message or queue, from the time of sending on, a page at a time.
const (
	candidatesPerPage = 200
	// MaxConsumerPages is the last page of the search.
	MaxConsumerPages = 500
	// A message is looked for that long after it was sent, and a little before, for clocks that disagree.
	longestWait, clockMargin = 7 * 24 * time.Hour, time.Second
)

var candidateBudget = storage.Budget{Records: 500, Bytes: 1 << 20}

// messageKeys name a message or its queue, the most exact first.
var messageKeys = []string{"messaging.message.id", "messaging.destination.name", "messaging.destination"}

// Consumers is the data of the template consumers.html.
type Consumers struct {
	TraceID, SpanID, Name string
	Found                 []Consumer
	// Candidates were read: requests that have Value under Key, and start no later than Until.
	Key, Value string
	Candidates int
	Until      time.Time
	// NextPage is 0 if there are no further candidates.
	NextPage int
}

// Consumer is a span that has the producer as its parent, or links to it.
type Consumer struct {
	TraceID, SpanID, Service, Name string
	Start                          time.Time
	// Wait is the time from the producer's start.
	Wait time.Duration
}

// IsProducer reports whether the span sent a message.
func (s *treeSpan) IsProducer() bool { return s.Span().Kind() == ptrace.SpanKindProducer }

// FindConsumers looks for the spans that took a producer's message, in its own trace and in others. Pages count from 1.
func FindConsumers(ctx context.Context, reader storage.Reader, traceID, spanID string, page int) (*Consumers, error) {
	query := storage.TraceQuery{Spans: spanBudget}
	query.ID, _ = ids.Trace([]byte(traceID))
	query.Wanted, _ = ids.Span([]byte(spanID))
	own, err := reader.Trace(ctx, query)
	if err != nil {
		return nil, err
	}
	var producer *ptrace.Span
	eachSpan(own.Spans, func(_ pcommon.Resource, span ptrace.Span) {
		if span.SpanID() == query.Wanted {
			producer = &span
		}
	})
	if producer == nil {
		return nil, problem.NotFound("That span is not stored. It may have passed the retention time.")
	}
	c := &Consumers{TraceID: query.ID.String(), SpanID: query.Wanted.String(), Name: producer.Name()}
	c.addFrom(own.Spans, *producer)
	for _, key := range messageKeys {
		c.Key, c.Value = key, model.Text(producer.Attributes(), key)
		if c.Value == "" || !storage.IsStorable(c.Value) {
			continue
		}
		err = c.searchOthers(ctx, reader, *producer, page)
		if err != nil {
			return nil, fmt.Errorf("searching the requests with the same %s: %w", key, err)
		}
		// A consumer may not repeat the message's id.
		if c.Candidates > 0 || key != messageKeys[0] {
			break
		}
	}
	return c, nil
}

func (c *Consumers) searchOthers(ctx context.Context, reader storage.Reader, producer ptrace.Span, page int) error {
	catalog, err := reader.Catalog(ctx)
	if err != nil {
		return err
	}
	table, sent := catalog.Pool(definition.BuiltIn).Base, producer.StartTimestamp().AsTime()
	selection := storage.Selection{
		Table: table, Range: storage.Range{From: sent.Add(-clockMargin), To: sent.Add(longestWait)},
		Attributes: []storage.AttributeCondition{{Key: c.Key, Operator: storage.Equal, Value: c.Value}},
	}
	found, err := reader.Rows(ctx, storage.RowQuery{
		RowSearch: storage.RowSearch{Selection: selection, Sort: table.Column(definition.ColumnStartTime), TextLimit: maxNameText},
		Offset:    (page - 1) * candidatesPerPage, Limit: candidatesPerPage,
	})
	if err != nil {
		return err
	}
	read := map[pcommon.TraceID]bool{producer.TraceID(): true}
	for _, row := range found.Rows {
		query := storage.TraceQuery{Spans: candidateBudget}
		query.ID, _ = ids.Trace([]byte(row[table.Index(definition.ColumnTraceID)].Text()))
		query.Wanted, _ = ids.Span([]byte(row[table.Index(definition.ColumnRequestID)].Text()))
		if read[query.ID] {
			continue
		}
		read[query.ID] = true
		candidate, err := reader.Trace(ctx, query)
		if err != nil {
			return err
		}
		c.Candidates++
		c.Until = row[table.Index(definition.ColumnStartTime)].Time()
		c.addFrom(candidate.Spans, producer)
	}
	if found.More && page < MaxConsumerPages {
		c.NextPage = page + 1
	}
	return nil
}

func (c *Consumers) addFrom(traces ptrace.Traces, producer ptrace.Span) {
	eachSpan(traces, func(resource pcommon.Resource, span ptrace.Span) {
		if consumes(span, producer) && len(c.Found) < candidatesPerPage {
			start := span.StartTimestamp().AsTime()
			c.Found = append(c.Found, Consumer{
				TraceID: span.TraceID().String(), SpanID: span.SpanID().String(), Service: model.Service(resource), Name: span.Name(),
				Start: start, Wait: start.Sub(producer.StartTimestamp().AsTime()),
			})
		}
	})
}

func consumes(span, producer ptrace.Span) bool {
	for _, link := range span.Links().All() {
		if link.TraceID() == producer.TraceID() && link.SpanID() == producer.SpanID() {
			return true
		}
	}
	return span.TraceID() == producer.TraceID() && span.ParentSpanID() == producer.SpanID() && span.Kind() == ptrace.SpanKindConsumer
}

func eachSpan(traces ptrace.Traces, visit func(pcommon.Resource, ptrace.Span)) {
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				visit(resource.Resource(), span)
			}
		}
	}
}
