//go:build unix

package viewer

import (
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// benchPages are timed over the last hour, day and week if they have {range}. {trace} is a stored trace's id.
var benchPages = []struct{ name, path string }{
	{"requests", "/requests?{range}"},
	{"requests_of_a_route", "/requests?{range}&f.request_name=GET+/search/route9"},
	{"requests_of_a_user", "/requests?{range}&f.user_id=user7"},
	{"requests_slowest", "/requests?{range}&sort=-duration_ms"},
	{"trace", "/traces/{trace}"},
	{"statistics", "/statistics?{range}"},
	{"statistics_by_route", "/statistics?{range}&by=request_name&sort=mean"},
	{"statistics_filtered", "/statistics?{range}&f.service_name=shop&by=request_name"},
	{"services", "/services?{range}"},
	{"service", "/services/shop?{range}"},
	{"errors", "/errors?{range}"},
	{"recordings", "/recordings"},
	{"recording", "/recordings/rec-000000000010"},
}

// eachBenchPage calls do with the name and path of each page.
func (d *benchDatabase) eachBenchPage(do func(name, path string)) {
	d.addRecordings()
	var trace string
	require.NoError(d.tb, d.db.QueryRowContext(d.tb.Context(), "SELECT trace_id FROM spanfold_traces WHERE span_count > 8 LIMIT 1").Scan(&trace))
	for _, page := range benchPages {
		path := strings.ReplaceAll(page.path, "{trace}", trace)
		if !strings.Contains(path, "{range}") {
			do(page.name, path)
			continue
		}
		for _, period := range [][2]string{{"hour", "1h"}, {"day", "24h"}, {"week", "7d"}} {
			do(page.name+"/"+period[0], strings.ReplaceAll(path, "{range}", "range="+period[1]+"&to="+benchEnd.Format(time.RFC3339)))
		}
	}
}

// BenchmarkPages fetches each page over HTTP, with a million requests in SQLite.
func BenchmarkPages(b *testing.B) { benchmarkPages(b, benchFile(b)) }

// BenchmarkPostgres does the same on PostgreSQL, which it fills anew each time.
func BenchmarkPostgres(b *testing.B) {
	d := openBenchDatabase(b, pgtest.Database(b))
	d.fill(benchPeriods, benchPeriodRequests)
	d.settle()
	benchmarkPages(b, d)
}

func benchmarkPages(b *testing.B, d *benchDatabase) {
	v := startViewer(b, d.location, patience)
	d.eachBenchPage(func(name, path string) {
		b.Run(name, func(b *testing.B) {
			client := *v
			client.tb = b
			var times []time.Duration
			before := processCPU(b)
			for b.Loop() {
				start := time.Now()
				client.page(path)
				times = append(times, time.Since(start))
			}
			reportTimes(b, times)
			b.ReportMetric((processCPU(b)-before).Seconds()*1000/float64(b.N), "cpu-ms")
		})
	})
}

func processCPU(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func reportTimes(b *testing.B, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(times[0].Seconds()*1000, "least-ms")
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)-1].Seconds()*1000, "most-ms")
}

// BenchmarkIntake times commits of 100 traces to the SQLite file, alone and while a client fetches page after page.
func BenchmarkIntake(b *testing.B) {
	d := benchFile(b)
	var paths []string
	d.eachBenchPage(func(_, path string) { paths = append(paths, path) })
	s, v := d.openStore(), startViewer(b, d.location, patience)
	// The file may be kept, so the ids are new each time, and the times lie after the week.
	random := rand.New(rand.NewPCG(uint64(d.number("SELECT max(id) FROM spanfold_traces")), 1))
	for readers, name := range []string{"alone", "while_reading"} {
		b.Run(name, func(b *testing.B) {
			ctx, stop := context.WithCancel(b.Context())
			var reading sync.WaitGroup
			defer reading.Wait()
			defer stop()
			for range readers {
				reading.Go(func() {
					for i := 0; ctx.Err() == nil; i++ {
						assert.Equal(b, http.StatusOK, v.get(paths[i%len(paths)]).status)
					}
				})
			}
			var times []time.Duration
			for b.Loop() {
				traffic := newBenchTraffic(random)
				for range 100 {
					traffic.addTrace(benchEnd.Add(time.Hour))
				}
				start := time.Now()
				require.NoError(b, s.WriteTraces(ctx, traffic.traces))
				times = append(times, time.Since(start))
			}
			reportTimes(b, times)
		})
	}
}

func TestBenchmarkDataIsConsistent(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		d := openBenchDatabase(t, database)
		d.fill(3, 200)
		requests := d.number("SELECT count(*) FROM requests")
		require.GreaterOrEqual(t, requests, int64(600))
		for _, count := range []string{
			"SELECT sum(count) FROM requests_statistics",
			"SELECT count(*) FROM requests r JOIN spans s ON s.trace_id = r.trace_id AND s.span_id = r.request_id AND s.start_time = r.start_time",
		} {
			assert.Equal(t, requests, d.number(count), count)
		}
		v := startViewer(t, database, patience)
		d.eachBenchPage(func(_, path string) { v.page(path) })
	})
}
