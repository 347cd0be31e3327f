package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/kafkatest"
)

func TestKafkaLosesNothingWhenTheBrokerIsKilled(t *testing.T) {
	const requests = 60
	broker := kafkatest.New(t)
	eachWorkerDatabase(t, func(t *testing.T, kind workerDatabase) {
		k := kafkaAt(t, broker.Addresses())
		gateway, worker := k.newGateway(), k.newWorker("worker", kind.shared(t))
		gateway.set("exporters.kafka.timeout", "3s")
		gateway.set("receivers.elastic_intake.delivery_timeout", "5s")
		worker.env = append(worker.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
		gateway.start()
		worker.start()
		gateway.postUntilAccepted(ofRequests(requests, queryLine(1, 10)))
		k.awaitNoLag()

		// These are on the broker alone when it dies, as the worker is frozen.
		thaw := worker.freeze()
		gateway.postUntilAccepted(ofRequests(requests, queryLine(2, 20)), errorLine)
		broker.Stop(t)
		thaw()

		// Kafka's client holds on to what the broker may have got, past its own timeout. The sender is answered anyway.
		transactions := ofRequests(requests, transactionLine)
		require.ErrorContains(t, send("http://"+gateway.intake+"/intake/v2/events", metadataLine+"\n"+transactions), "503")

		// Neither the gateway nor the worker is restarted, and what got a 202 is not sent again.
		broker.Start(t)
		gateway.postUntilAccepted(transactions)
		gateway.postUntilAccepted(ofRequests(requests, queryLine(3, 5)))
		k.awaitNoLag()
		worker.assertWholeRequests(requests)
		assert.Equal(t, []string{"1"}, worker.query(t, `SELECT count(*) FROM logs`))
		worker.stop()
		gateway.stop()
	})
}

// postUntilAccepted sends the events again after each 503.
func (s *spanfold) postUntilAccepted(lines ...string) {
	s.t.Helper()
	const attempts = 30
	stream := metadataLine + "\n" + strings.Join(lines, "\n")
	for range attempts {
		status, answer := post(s.t, "http://"+s.intake+"/intake/v2/events", "application/x-ndjson", stream)
		if status != http.StatusServiceUnavailable {
			require.Equal(s.t, http.StatusAccepted, status, answer)
			return
		}
	}
	s.t.Fatalf("the gateway answered 503 %d times", attempts)
}

// freeze suspends the process. It uses kill(1), since not every platform's syscall package has these signals.
func (p *process) freeze() (thaw func()) {
	p.t.Helper()
	signal := func(name string) { mustRun(p.t, ".", nil, "sh", "-c", "kill -s "+name+" "+p.pid()) }
	signal("STOP")
	return func() { signal("CONT") }
}
