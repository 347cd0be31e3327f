package e2e

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
	"github.com/spanfold/spanfold/internal/testutil/kafkatest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

const partitions = 4

// workerDatabase is a kind of database that workers write to.
type workerDatabase struct {
	name   string
	shared func(testing.TB) string         // the URL of an empty database
	own    func(testing.TB) databaseServer // a server that the test may stop
}

type databaseServer interface {
	Database(testing.TB) string
	Stop(testing.TB)
	Start(testing.TB)
}

var workerDatabases = []workerDatabase{
	{name: "postgres", shared: pgtest.Database, own: func(tb testing.TB) databaseServer { return pgtest.New(tb) }},
	{name: "clickhouse", shared: chtest.Database, own: func(tb testing.TB) databaseServer { return chtest.New(tb) }},
}

func eachWorkerDatabase(t *testing.T, test func(*testing.T, workerDatabase)) {
	t.Helper()
	for _, kind := range workerDatabases {
		t.Run(kind.name, func(t *testing.T) { test(t, kind) })
	}
}

// kafka is a test's own topics and consumer group.
type kafka struct {
	t       *testing.T
	brokers []string
	group   string
	client  *kgo.Client
	admin   *kadm.Client
}

// startKafka uses the brokers that SPANFOLD_TEST_KAFKA_BROKERS names, or else the one that the tests share.
func startKafka(t *testing.T) *kafka {
	t.Helper()
	if brokers := os.Getenv("SPANFOLD_TEST_KAFKA_BROKERS"); brokers != "" {
		return kafkaAt(t, strings.Split(brokers, ","))
	}
	return kafkaAt(t, kafkatest.Shared(t))
}

func kafkaAt(t *testing.T, brokers []string) *kafka {
	t.Helper()
	k := &kafka{t: t, brokers: brokers, group: "spanfold-test-" + rand.Text()}
	var err error
	k.client, err = kgo.NewClient(kgo.SeedBrokers(k.brokers...), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	require.NoError(t, err)
	t.Cleanup(k.client.Close)
	k.admin = kadm.NewClient(k.client)

	// As docs/scaling.md has them.
	created, err := k.admin.CreateTopics(t.Context(), partitions, -1, map[string]*string{"max.message.bytes": new("8388608")}, k.topics()...)
	require.NoError(t, err)
	require.NoError(t, created.Error())
	t.Cleanup(func() {
		_, err := k.admin.DeleteTopics(context.Background(), k.topics()...)
		assert.NoError(t, err)
	})
	// A broker answers before its new partitions have leaders.
	eventually(t, func(c *assert.CollectT) {
		ends, err := k.admin.ListEndOffsets(t.Context(), k.topics()...)
		require.NoError(c, err)
		assert.NoError(c, ends.Error())
	})
	return k
}

var signals = []string{"traces", "logs", "metrics"}

func (k *kafka) topic(signal string) string { return k.group + "-" + signal }

func (k *kafka) topics() (topics []string) {
	for _, signal := range signals {
		topics = append(topics, k.topic(signal))
	}
	return topics
}

func (k *kafka) newGateway() *spanfold {
	k.t.Helper()
	s := newSpanfold(k.t)
	s.args = append(s.args, "--config", repoPath(k.t, "config/kafka-gateway.yaml"))
	s.env = []string{"SPANFOLD_KAFKA_BROKERS=" + strings.Join(k.brokers, ",")}
	for _, signal := range signals {
		s.set("exporters.kafka."+signal+".topic", k.topic(signal))
	}
	return s
}

func (k *kafka) newWorker(name, database string) *spanfold {
	k.t.Helper()
	s := &spanfold{t: k.t, dir: k.t.TempDir(), database: database}
	s.args = []string{"--config", repoPath(k.t, "config/kafka-worker.yaml")}
	s.env = []string{"SPANFOLD_KAFKA_BROKERS=" + strings.Join(k.brokers, ","), "SPANFOLD_DATABASE=" + database}
	for _, signal := range signals {
		s.set("receivers.kafka."+signal+".topics", "["+k.topic(signal)+"]")
	}
	s.set("receivers.kafka.group_id", k.group)
	s.set("receivers.kafka.client_id", name)
	s.set("receivers.kafka.session_timeout", "6s") // the least that brokers allow
	s.set("receivers.kafka.heartbeat_interval", "300ms")
	return s
}

// awaitOwners waits until each named worker, and no other, has some of the spans' partitions.
func (k *kafka) awaitOwners(names ...string) {
	k.t.Helper()
	eventually(k.t, func(c *assert.CollectT) {
		groups, err := k.admin.DescribeGroups(k.t.Context(), k.group)
		require.NoError(c, err)
		var owners []string
		owned := 0
		for _, member := range groups[k.group].Members {
			assignment, ok := member.Assigned.AsConsumer()
			require.True(c, ok)
			for _, topic := range assignment.Topics {
				if topic.Topic == k.topic("traces") && len(topic.Partitions) > 0 {
					owners, owned = append(owners, member.ClientID), owned+len(topic.Partitions)
				}
			}
		}
		assert.ElementsMatch(c, names, owners)
		assert.Equal(c, partitions, owned)
	})
}

// awaitNoLag waits until the group has committed the offset of every message.
func (k *kafka) awaitNoLag() {
	k.t.Helper()
	eventually(k.t, func(c *assert.CollectT) {
		ends, err := k.admin.ListEndOffsets(k.t.Context(), k.topics()...)
		require.NoError(c, err)
		require.NoError(c, ends.Error())
		committed, err := k.admin.FetchOffsets(k.t.Context(), k.group)
		require.NoError(c, err)
		ends.Each(func(end kadm.ListedOffset) {
			offset, _ := committed.Lookup(end.Topic, end.Partition)
			assert.Equal(c, end.Offset, max(offset.At, 0), "%s, partition %d", end.Topic, end.Partition)
		})
	})
}

// messages returns all that the topics hold now.
func (k *kafka) messages() []*kgo.Record {
	k.t.Helper()
	ctx, cancel := context.WithTimeout(k.t.Context(), patience)
	defer cancel()
	ends, err := k.admin.ListEndOffsets(ctx, k.topics()...)
	require.NoError(k.t, err)
	count := 0
	ends.Each(func(end kadm.ListedOffset) { count += int(end.Offset) })

	reader, err := kgo.NewClient(kgo.SeedBrokers(k.brokers...), kgo.ConsumeTopics(k.topics()...))
	require.NoError(k.t, err)
	defer reader.Close()
	var records []*kgo.Record
	for len(records) < count {
		fetches := reader.PollFetches(ctx)
		require.NoError(k.t, fetches.Err())
		records = append(records, fetches.Records()...)
	}
	return records
}
