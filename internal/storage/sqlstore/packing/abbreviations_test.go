package packing

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

var parent = pcommon.SpanID{0xb8, 0x50, 0x9f, 0xd6, 0x0f, 0x5f, 0x58, 0x55}

func TestTheParentAsTransactionTakesOneByte(t *testing.T) {
	const attributes = `{"db.query.text":"SELECT 1","elastic.transaction_id":"b8509fd60f5f5855"}`
	assert.Equal(t, "{\x03SELECT 1\",\x01}", Abbreviate(attributes, parent))
	assert.Equal(t, "{\x03SELECT 1\",\x02b8509fd60f5f5855\"}", Abbreviate(attributes, pcommon.SpanID{1}))
}

func FuzzExpandUndoesAbbreviate(f *testing.F) {
	f.Add(strings.Join(abbreviations[:], `x"`))
	f.Add(`{"elastic.transaction_id":"b8509fd60f5f5855","elastic.transaction_id":"b8509fd60f5f58550","a":"\"labels.""`)
	f.Fuzz(func(t *testing.T, attributes string) {
		if strings.ContainsFunc(attributes, func(r rune) bool { return r < ' ' }) {
			return // no JSON has these
		}
		require.Equal(t, attributes, string(Expand(nil, []byte(Abbreviate(attributes, parent)), parent)))
	})
}
