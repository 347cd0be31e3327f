package api

import (
	"context"
	"encoding/json"
	"net/url"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

const logsPath = "/api/v1/logs"

// LogList is a page of log records, the newest first.
type LogList struct {
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	Logs []Log     `json:"logs"`
	// Next is the address of the next page.
	Next string `json:"next,omitzero"`
}

// Log is a log record.
type Log struct {
	Time       time.Time                  `json:"time"`
	Service    string                     `json:"service"`
	Severity   string                     `json:"severity"`
	Body       string                     `json:"body"`
	TraceID    string                     `json:"trace_id"`
	SpanID     string                     `json:"span_id"`
	Attributes map[string]json.RawMessage `json:"attributes"`
}

// Logs searches the log records; see [params.Logs].
func Logs(ctx context.Context, reader storage.Reader, values url.Values) (LogList, error) {
	question, err := params.Logs(values)
	if err != nil {
		return LogList{}, err
	}
	found, err := reader.Logs(ctx, question.LogQuery)
	if err != nil {
		return LogList{}, err
	}
	list := LogList{From: question.Range.From, To: question.Range.To, Logs: make([]Log, len(found.Logs))}
	for i, entry := range found.Logs {
		list.Logs[i] = Log{
			Time: entry.Time, Service: entry.Service, Severity: entry.Severity, Body: entry.Body,
			TraceID: entry.TraceID, SpanID: entry.SpanID, Attributes: attributesOf(entry.Attributes),
		}
	}
	if found.More {
		list.Next = link.Base(ctx) + link.URL{Path: logsPath, Query: values}.Page(question.Page+1, question.Range).String()
	}
	return list, nil
}

// attributesOf writes as text what JSON has no form for, such as NaN.
func attributesOf(attributes pcommon.Map) map[string]json.RawMessage {
	encoded := make(map[string]json.RawMessage, attributes.Len())
	for key, value := range attributes.All() {
		raw, err := json.Marshal(value.AsRaw())
		if err != nil {
			raw, _ = json.Marshal(value.AsString()) // text can always be encoded
		}
		encoded[key] = raw
	}
	return encoded
}
