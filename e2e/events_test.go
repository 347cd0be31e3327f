package e2e

import (
	"fmt"
	"time"
)

// Lines of an Elastic intake stream, all of one request.

const (
	metadataLine  = `{"metadata":{"service":{"name":"bookshop","agent":{"name":"test","version":"1"}}}}`
	metricsetLine = `{"metricset":{"samples":{"queue.length":{"value":3}}}}`
	errorLine     = `{"error":{"id":"00000000000000000000000000000e01",` + inRequest + `,"exception":{"message":"out of stock"}}}`

	traceID   = `"trace_id":"0af7651916cd43dd8448eb211c80319c"`
	inRequest = traceID + `,"transaction_id":"b7ad6b7169203331","parent_id":"b7ad6b7169203331"`
)

var (
	requestStart    = time.Now().UnixMicro()
	transactionLine = fmt.Sprintf(`{"transaction":{"name":"GET /books","type":"request",%s,"id":"b7ad6b7169203331",`+
		`"timestamp":%d,"duration":100,"span_count":{"started":3}}}`, traceID, requestStart)
)

// queryLine is the request's nth query, "SELECT n".
func queryLine(n, milliseconds int) string {
	return fmt.Sprintf(`{"span":{"name":"SELECT","type":"db","subtype":"postgresql",%s,"id":"%016x","timestamp":%d,"duration":%d,`+
		`"context":{"db":{"statement":"SELECT %d"}}}}`, inRequest, n, requestStart+int64(n), milliseconds, n)
}
