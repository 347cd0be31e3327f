package schema_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/spanfold/spanfold/internal/ingest/elastic/schema"
)

func span(more string) string {
	return `{"span":{"id":"a","trace_id":"b","parent_id":"c","name":"n","type":"t","duration":1,"start":0` + more + `}}`
}

func TestValidateAccepts(t *testing.T) {
	for name, line := range map[string]string{
		"metadata":             `{"metadata":{"service":{"name":"shop","agent":{"name":"go","version":""}}}}`,
		"transaction":          `{"transaction":{"id":"a","trace_id":"b","type":"t","duration":0,"span_count":{"started":0}}}`,
		"span":                 span(""),
		"error":                `{"error":{"id":"a","trace_id":null,"log":{"message":""}}}`,
		"metricset":            `{"metricset":{"samples":{"a":{"value":1},"b":{"values":[1.5],"counts":[2]}}}}`,
		"log":                  `{"log":{"@timestamp":"2022-09-08T13:47:29.111-0800","log.level":"warn"}}`,
		"line end":             span("") + "\r\n",
		"unknown field":        span(`,"novel":[1]`),
		"fractional body size": span(`,"context":{"http":{"response":{"transfer_size":300.12}}}`),
		"1024 characters":      span(`,"action":"` + strings.Repeat("é", 1024) + `"`),
		"huge exponent":        span(`,"composite":{"count":1e9999999,"sum":1e-9999999,"compression_strategy":""}`),
	} {
		assert.NoError(t, schema.Validate([]byte(line)), name)
	}
}

func TestValidateNamesFieldAndRule(t *testing.T) {
	const oneKey = "a line must have one key: metadata, transaction, span, error, metricset or log"
	long := strings.Repeat("k", 2000)
	for _, c := range []struct{ line, want string }{
		{``, "invalid JSON: the line is empty"},
		{`{"log":`, "invalid JSON: unexpected EOF"},
		{`{"log":{}}}`, "invalid JSON: unexpected text after byte 10"},
		{`[]`, "expected object, but got array"},
		{`{}`, oneKey},
		{`{"` + long + `":{}}`, oneKey},
		{`{"log":{},"metricset":{"samples":{}}}`, oneKey},
		{`{"metadata":{}}`, "metadata.service: is required"},
		{`{"span":{}}`, "span.id: is required"},
		{`{"error":{"id":"a","log":null}}`, "error: needs exception or log"},
		{`{"error":{"id":"a","log":{"message":""},"trace_id":"b"}}`, "error.parent_id: is required"},
		{`{"metricset":{"samples":{"a":{"value":"1"}}}}`, "metricset.samples.a.value: expected number or null, but got string"},
		{`{"metricset":{"samples":{"a*":{"value":1}}}}`, `metricset.samples.a*: does not match pattern '^[^*"]*$'`},
		{span(`,"stacktrace":[{}]`), "span.stacktrace.0: needs filename or classname"},
		{span(`,"sync":1,"action":"` + long + `"`), "span.action: length must be <= 1024, but got 2000"},
		{span(`,"composite":{"count":1,"sum":1,"compression_strategy":""}`), "span.composite.count: must be >= 2 but found 1"},
		{span(`,"outcome":"ok"`), `span.outcome: must be one of "success", "failure", "unknown"`},
		{`{"log":{"labels":{"a/b ü":[]}}}`, "log.labels.a/b ü: expected string or number or boolean or null, but got array"},
		{`{"log":{"labels":{"` + long + `":[]}}}`, "log.labels." + long[:128] + ": expected string or number or boolean or null, but got array"},
	} {
		assert.EqualError(t, schema.Validate([]byte(c.line)), c.want)
	}
}
