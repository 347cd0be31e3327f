package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/intake"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// recording is one request body of a real agent.
type recording struct {
	body    []byte
	options intake.Options
	// ids and times are the places in body of the ids, in headers too, and of the timestamps.
	ids, times [][]int
}

var (
	recordedID   = regexp.MustCompile(`["-]([0-9a-f]{32}|[0-9a-f]{16})\b`)
	recordedTime = regexp.MustCompile(`"timestamp": ?(\d{16})\b`)
)

const testRecordings = "../../testdata/agents"

// benchRecordings is the folder that the benchmarks read.
func benchRecordings() string { return cmp.Or(os.Getenv("SPANFOLD_BENCH_STREAMS"), testRecordings) }

// recordings reads the .ndjson files whose path within the folder matches the pattern.
func recordings(tb testing.TB, folder, pattern string) (all []recording) {
	files, wanted := os.DirFS(folder), regexp.MustCompile(pattern)
	require.NoError(tb, fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".ndjson" || !wanted.MatchString(path) {
			return err
		}
		body, err := fs.ReadFile(files, path)
		r := recording{body: body, ids: recordedID.FindAllSubmatchIndex(body, -1), times: recordedTime.FindAllSubmatchIndex(body, -1)}
		if strings.HasPrefix(path, "rum") {
			r.options = intake.Options{
				Browser: true, V3: strings.Contains(path, "v3"), ClientAddress: "203.0.113.7",
				UserAgent: "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
			}
		}
		all = append(all, r)
		return err
	}))
	require.NotEmpty(tb, all)
	return all
}

// replay decodes the recordings as if sent anew: each pass has its own ids and its own hour.
func replay(tb testing.TB, all []recording, pass int) (batches []ndjson.Batch, sentBytes int) {
	const digits = "0123456789abcdef"
	random := rand.New(rand.NewPCG(uint64(pass), 0))
	var mask [32]int
	for i := range mask {
		mask[i] = random.IntN(len(digits))
	}
	for _, r := range all {
		body := bytes.Clone(r.body)
		for _, at := range r.ids {
			for i, c := range body[at[2]:at[3]] {
				body[at[2]+i] = digits[strings.IndexByte(digits, c)^mask[i]]
			}
		}
		for _, at := range r.times {
			micros, err := strconv.ParseInt(string(body[at[2]:at[3]]), 10, 64)
			require.NoError(tb, err)
			copy(body[at[2]:at[3]], strconv.FormatInt(micros+int64(pass)*time.Hour.Microseconds(), 10))
		}
		lines := bytes.Split(bytes.TrimSpace(body), []byte("\n"))
		decoder := intake.NewDecoder(r.options)
		err := decoder.Metadata(lines[0])
		for _, line := range lines[1:] {
			err = errors.Join(err, decoder.Event(line))
		}
		require.NoError(tb, err)
		batches, sentBytes = append(batches, decoder.Take()), sentBytes+len(body)
	}
	return batches, sentBytes
}

// joined moves the batches into fewer, of about that many events each.
func joined(batches []ndjson.Batch, events int) (all []ndjson.Batch) {
	for _, batch := range batches {
		if len(all) == 0 || eventsIn(all[len(all)-1]) >= events {
			all = append(all, ndjson.Batch{Traces: ptrace.NewTraces(), Logs: plog.NewLogs(), Metrics: pmetric.NewMetrics()})
		}
		last := &all[len(all)-1]
		if last.TraceEvents += batch.TraceEvents; batch.TraceEvents > 0 {
			batch.Traces.ResourceSpans().MoveAndAppendTo(last.Traces.ResourceSpans())
		}
		if last.LogEvents += batch.LogEvents; batch.LogEvents > 0 {
			batch.Logs.ResourceLogs().MoveAndAppendTo(last.Logs.ResourceLogs())
		}
		if last.MetricEvents += batch.MetricEvents; batch.MetricEvents > 0 {
			batch.Metrics.ResourceMetrics().MoveAndAppendTo(last.Metrics.ResourceMetrics())
		}
	}
	return all
}

func eventsIn(batch ndjson.Batch) int {
	return batch.TraceEvents + batch.LogEvents + batch.MetricEvents
}

func writeBatch(ctx context.Context, s *Store, batch ndjson.Batch) error {
	return errors.Join(s.WriteTraces(ctx, batch.Traces), s.WriteLogs(ctx, batch.Logs), s.WriteMetrics(ctx, batch.Metrics))
}
