package elasticintakereceiver

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/elastic"
)

func TestTheSchemaIsQuotedOnlyWhereItAdds(t *testing.T) {
	const mendable = `"context":{"response":{"status_code":"404"}}`
	numberAsID := strings.Replace(noIDLine, `"type"`, `"id":7,"type"`, 1)
	mendableWithNoID := strings.Replace(noIDLine, `"type"`, mendable+`,"type"`, 1)
	repairing, refusing := start(t), start(t, strict)
	for name, c := range map[string]struct {
		rig        *rig
		line, want string
	}{
		"what was found":    {repairing, numberAsID, "transaction.id: must be of type string (schema: expected string, but got number)"},
		"the same words":    {repairing, noIDLine, "transaction.id: is required"},
		"a mendable fault":  {repairing, mendableWithNoID, "transaction.id: is required"},
		"too long to check": {repairing, strings.Replace(numberAsID, ":", ":"+strings.Repeat(" ", maxExplainedLine), 1), "transaction.id: must be of type string"},
		"a further fault": {
			refusing, strings.Replace(numberAsID, `"type"`, mendable+`,"type"`, 1),
			"transaction.id: must be of type string (schema: transaction.context.response.status_code: expected integer or null, but got string)",
		},
	} {
		got := c.rig.post(c.line)
		require.Len(t, got.Errors, 1, name)
		assert.Equal(t, "line 2: "+c.want, got.Errors[0].Message, name)
	}
}

// BenchmarkExplain measures a line of the greatest length with a fault every three bytes.
func BenchmarkExplain(b *testing.B) {
	line := []byte(`{"span":{"stacktrace":[{}` + strings.Repeat(",{}", maxExplainedLine/3-10) + `]}}`)
	p := protocol{elastic.Options{Strict: true}}
	decoder := p.NewDecoder(nil, nil)
	require.NoError(b, decoder.Metadata([]byte(metadataLine)))
	err := decoder.Event(line)
	require.Error(b, err)
	for b.Loop() {
		p.Explain(line, err)
	}
}
