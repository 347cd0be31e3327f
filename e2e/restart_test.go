package e2e

import (
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCrashesInMidRequestLoseNoColumn(t *testing.T) {
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_DEFINITIONS=" + repoPath(t, "e2e/testdata/shop.yaml")}
	const row = `SELECT span_count, db_calls, db_time_ms, queries, last_statement FROM requests JOIN shop_request USING (trace_id, request_id)`

	s.start()
	s.postEvents(metadataLine, queryLine(2, 20))
	s.kill()

	s.start()
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	s.kill()

	s.start()
	assert.Equal(t, []string{"3|2|30|2|SELECT 2"}, s.query(t, row), "with a span from before the root's process")
	s.postEvents(metadataLine, queryLine(3, 5))
	assert.Equal(t, []string{"4|3|35|3|SELECT 3"}, s.query(t, row), "with a span from after it")
	assert.Equal(t, []string{"SELECT 1", "SELECT 2", "SELECT 3"}, s.query(t, `SELECT statement FROM shop_query ORDER BY start_time`))
}

func TestOpenStreamIsStoredAndDoesNotHoldUpShutdown(t *testing.T) {
	s := newSpanfold(t)
	s.start()

	body, stream := io.Pipe()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		// Whether the shutdown's answer or its hang-up comes first does not matter here.
		if response, err := http.Post("http://"+s.intake+"/intake/v2/events", "application/x-ndjson", body); err == nil {
			assert.NoError(t, response.Body.Close())
		}
	}()
	t.Cleanup(func() {
		assert.NoError(t, stream.Close())
		<-ended
	})

	_, err := fmt.Fprintf(stream, "%s\n%s\n", metadataLine, transactionLine)
	require.NoError(t, err)
	s.awaitRows(`SELECT request_name FROM requests`, "GET /books")
	s.stop()
}
