package e2e

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func TestKafkaWorkerTakesOverFromOneKilledInAnOutage(t *testing.T) {
	eachWorkerDatabase(t, testWorkerTakesOver)
}

func testWorkerTakesOver(t *testing.T, kind workerDatabase) {
	const requests = 60
	server, k := kind.own(t), startKafka(t)
	database := server.Database(t)
	left, right := k.newGateway(), k.newGateway()
	victim, survivor := k.newWorker("victim", database), k.newWorker("survivor", database)
	for _, worker := range []*spanfold{victim, survivor} {
		worker.env = append(worker.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
		worker.start()
	}
	left.start()
	right.start()
	k.awaitOwners("victim", "survivor")

	for partition := range int32(partitions) {
		junk := &kgo.Record{Topic: k.topic("traces"), Partition: partition, Value: []byte("not OTLP")}
		require.NoError(t, k.client.ProduceSync(t.Context(), junk).FirstErr())
	}
	left.postEvents(metadataLine, ofRequests(requests, queryLine(1, 10)))
	right.postEvents(metadataLine, ofRequests(requests, queryLine(2, 20)), errorLine, metricsetLine)
	k.awaitNoLag()

	server.Stop(t)
	left.postEvents(metadataLine, ofRequests(requests, transactionLine))
	victim.awaitOutput("Exporting failed")
	survivor.awaitOutput("Exporting failed")
	victim.kill()
	right.postEvents(metadataLine, ofRequests(requests, queryLine(3, 5)), ofRequests(requests, queryLine(1, 10)))
	server.Start(t)

	k.awaitOwners("survivor")
	k.awaitNoLag()
	survivor.assertWholeRequests(requests)
	// A data point has no key, so a rebalance at the wrong moment may double it.
	assert.Equal(t, []string{"1|1"}, survivor.query(t, `SELECT (SELECT count(*) FROM logs), (SELECT count(DISTINCT name) FROM metrics)`))
	assert.Contains(t, survivor.output(), "skipping")

	partitionOf := map[string]int32{}
	for _, message := range k.messages() {
		if message.Key == nil {
			continue
		}
		if partition, seen := partitionOf[string(message.Key)]; seen {
			assert.Equal(t, partition, message.Partition, "trace %s", message.Key)
		}
		partitionOf[string(message.Key)] = message.Partition
	}
	assert.Len(t, partitionOf, requests)
	survivor.stop()
	left.stop()
}

// incompressible returns random text of about that size.
func incompressible(size int) string {
	var text strings.Builder
	for text.Len() < size {
		text.WriteString(rand.Text())
	}
	return text.String()
}

func TestKafkaGatewaySplitsALargeTraceAndTakesTheLargestEvent(t *testing.T) {
	k := startKafka(t)
	gateway := k.newGateway()
	gateway.start()

	const spans, size = 18, 1<<20 - 1000
	traces := ptrace.NewTraces()
	scope := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty()
	for i := range byte(spans) {
		span := scope.Spans().AppendEmpty()
		span.SetTraceID(pcommon.TraceID{1})
		span.SetSpanID(pcommon.SpanID{i + 1})
		span.Attributes().PutStr("db.query.text", incompressible(size))
	}
	body, err := (&ptrace.ProtoMarshaler{}).MarshalTraces(traces)
	require.NoError(t, err)
	status, answer := post(t, "http://"+gateway.otlpHTTP+"/v1/traces", "application/x-protobuf", string(body))
	require.Equal(t, http.StatusOK, status, answer)
	// A stack is kept both as text and as frames, so its message is larger than its line.
	frame := func() string {
		return fmt.Sprintf(`{"filename":%q,"lineno":1,"context_line":"x"}`, incompressible(size/200-100))
	}
	frames := frame()
	for range 199 {
		frames += "," + frame()
	}
	gateway.postEvents(metadataLine, strings.Replace(queryLine(1, 10), traceID, traceID+`,"stacktrace":[`+frames+`]`, 1))
	gateway.kill() // what was answered is in Kafka

	stored := 0
	for _, message := range k.messages() {
		traces, err := (&ptrace.ProtoUnmarshaler{}).UnmarshalTraces(message.Value)
		require.NoError(t, err)
		assert.Greater(t, len(message.Value), 1<<20)
		stored += traces.SpanCount()
	}
	assert.Equal(t, spans+1, stored)
}

func TestKafkaGatewayRefusesWhatNoBrokerTook(t *testing.T) {
	gateway := (&kafka{t: t, brokers: []string{freeAddress(t)}}).newGateway()
	gateway.set("exporters.kafka.timeout", "1s")
	gateway.start()
	status, answer := post(t, "http://"+gateway.intake+"/intake/v2/events", "application/x-ndjson", metadataLine+"\n"+transactionLine)
	assert.Equal(t, http.StatusServiceUnavailable, status, answer)
	gateway.stop()
}

func TestKafkaHoldsNoClearValueIfTheGatewayHasTheDefinitions(t *testing.T) {
	eachWorkerDatabase(t, testKafkaHoldsNoClearValue)
}

func testKafkaHoldsNoClearValue(t *testing.T, kind workerDatabase) {
	k := startKafka(t)
	gateway, worker := k.newGateway(), k.newWorker("worker", kind.shared(t))
	for _, s := range []*spanfold{gateway, worker} {
		s.writeFile("definitions/shop.yaml", userDefinition)
		output, code := s.run()
		require.NotZero(t, code, "a key of its own would give other hashes")
		require.Contains(t, output, "anonymization_key")
		s.env = append(s.env, "SPANFOLD_KEY_FILE="+filepath.Join(gateway.dir, "spanfold.key"))
		s.start()
	}
	gateway.postEvents(metadataLine, withUser(transactionLine), withUser(errorLine))

	hash := gateway.hashOf(clearUser)
	messages := k.messages()
	require.Len(t, messages, 2)
	for _, message := range messages {
		assert.NotContains(t, string(message.Value), clearUser)
		assert.Contains(t, string(message.Value), hash)
	}
	worker.awaitRows(`SELECT customer FROM shop_request`, hash)
}
