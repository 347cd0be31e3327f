// Package kafkatest runs throwaway Apache Kafka brokers on loopback for tests.
// Each is one KRaft node, from the jars on Maven Central.
package kafkatest

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/spanfold/spanfold/internal/testutil/daemon"
	"github.com/spanfold/spanfold/internal/testutil/freeport"
	"github.com/spanfold/spanfold/internal/testutil/testdeps"
)

//go:embed kafka/pom.xml
var kafkaPackage embed.FS

// properties takes the addresses of the broker and of its controller.
const properties = `process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://%[1]s,CONTROLLER://%[2]s
advertised.listeners=PLAINTEXT://%[1]s,CONTROLLER://%[2]s
controller.listener.names=CONTROLLER
controller.quorum.voters=1@%[2]s
log.dirs=data
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
# Spare the tests some waiting: for more members of a new group, and for a killed broker's session to end.
group.initial.rebalance.delay.ms=0
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=5000
`

// Broker is one Kafka node and its files.
type Broker struct {
	address netip.AddrPort
	daemon  daemon.Daemon
}

var shared = sync.OnceValues(create)

// Shared returns the addresses of the Kafka that a test binary's tests share, so each needs topics of its own.
// Outside CI, a machine without Java gets kfake, an implementation of Kafka's protocol in this process.
func Shared(tb testing.TB) []string {
	tb.Helper()
	broker, err := shared()
	if testdeps.CanSkip(err) {
		fmt.Printf("%s runs on kfake, not on Kafka: %v\n", tb.Name(), err)
		fake, err := kfake.NewCluster(kfake.NumBrokers(2))
		require.NoError(tb, err)
		tb.Cleanup(fake.Close)
		return fake.ListenAddrs()
	}
	require.NoError(tb, err)
	tb.Cleanup(func() { broker.logIfFailed(tb) })
	return broker.Addresses()
}

// New starts a broker for one test, which may kill it.
func New(tb testing.TB) *Broker {
	tb.Helper()
	broker, err := create()
	testdeps.Check(tb, err)
	tb.Cleanup(func() {
		broker.logIfFailed(tb)
		assert.NoError(tb, broker.daemon.Remove())
	})
	return broker
}

// Addresses are a client's seed brokers.
func (b *Broker) Addresses() []string { return []string{b.address.String()} }

// Stop is kill -9.
func (b *Broker) Stop(tb testing.TB) {
	tb.Helper()
	b.daemon.Kill()
}

// Start runs a stopped broker again on its data and its port, and waits until it answers.
func (b *Broker) Start(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, b.daemon.Start())
}

// PID is the process id of a running broker, for measuring it.
func (b *Broker) PID() int { return b.daemon.PID() }

func (b *Broker) logIfFailed(tb testing.TB) {
	if tb.Failed() {
		tb.Logf("log of Kafka:\n%s", b.daemon.Log())
	}
}

func create() (*Broker, error) {
	source, err := fs.Sub(kafkaPackage, "kafka")
	if err != nil {
		return nil, err
	}
	jars, err := testdeps.Install(context.Background(), "kafka", source)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "spanfold-kafka-")
	if err != nil {
		return nil, err
	}
	// A short run does not repay the optimizing compiler.
	java := []string{"java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx1g", "-Djava.io.tmpdir=" + folder,
		"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", filepath.Join(jars, "lib", "*")}
	b := &Broker{}
	b.daemon = daemon.Daemon{Folder: folder, Command: slices.Concat(java, []string{"kafka.Kafka", "server.properties"}), Ready: b.ready}
	err = b.format(java)
	if err == nil {
		err = b.daemon.Start()
	}
	if err != nil {
		return nil, errors.Join(err, b.daemon.Remove())
	}
	return b, nil
}

// format writes the broker's configuration and its empty storage.
func (b *Broker) format(java []string) error {
	controller, err := freeport.Reserve()
	if err != nil {
		return err
	}
	b.address, err = freeport.Reserve()
	if err != nil {
		return err
	}
	err = os.WriteFile(filepath.Join(b.daemon.Folder, "server.properties"), fmt.Appendf(nil, properties, b.address, controller), 0o600)
	if err != nil {
		return err
	}
	tool := []string{"kafka.tools.StorageTool", "format", "--config=server.properties", "--cluster-id=c3BhbmZvbGQtdGVzdHMtMQ"}
	cmd := exec.CommandContext(context.Background(), java[0], slices.Concat(java[1:], tool)...)
	cmd.Dir = b.daemon.Folder
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("formatting Kafka's storage: %w\n%s", err, output)
	}
	return nil
}

// ready wants the broker in the cluster's metadata, and a leader for each partition.
func (b *Broker) ready(ctx context.Context) error {
	client, err := kgo.NewClient(kgo.SeedBrokers(b.Addresses()...), kgo.RequestRetries(0))
	if err != nil {
		return err
	}
	defer client.Close()
	metadata, err := kadm.NewClient(client).Metadata(ctx)
	if err != nil {
		return err
	}
	if len(metadata.Brokers) == 0 {
		return errors.New("the broker has not joined the cluster")
	}
	metadata.Topics.EachPartition(func(partition kadm.PartitionDetail) { err = errors.Join(err, partition.Err) })
	return err
}
