package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCheckShowsTablesAndFailsOnAFault(t *testing.T) {
	s := newSpanfold(t)
	s.args = nil
	s.writeFile("web.xml", readRepoFile(t, "config/definitions/web.xml"))
	s.writeFile("events.ndjson", metadataLine+"\n"+transactionLine+"\n")
	out, code := s.run("check", "web.xml", "events.ndjson")
	assert.Zero(t, code, out)
	assert.Contains(t, out, "table web_query")
	assert.Contains(t, out, "1 span, 0 log records")
	assert.NoFileExists(t, s.database)

	s.writeFile("bad.xml", "<A>\n<APMLogAnalyzerEntry flags='1'/></A>")
	out, code = s.run("check", "bad.xml")
	assert.Equal(t, 1, code)
	assert.Equal(t, "bad.xml:2: flags 1 has the unknown flags 0x1\nspanfold: faults in 1 of 1 file\n", out)
}
