//go:build unix

package store

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkRetention writes recorded traffic while as much is deleted. Run it for several seconds.
// If retention keeps up, the oldest trace is about two seconds old at the end.
func BenchmarkRetention(b *testing.B) {
	d := newDatabase(b)
	options := d.options("")
	options.Retention = time.Second
	l := &load{store: d.openWith(options), recordings: recordings(b, benchRecordings(), "^(node|python|go)")}
	var spent cost
	var events int
	for b.Loop() {
		events += l.round(b, &spent)
	}
	age, err := strconv.ParseFloat(d.row("SELECT unixepoch() - min(created_at) FROM spanfold_traces"), 64)
	require.NoError(b, err)
	spent.report(b, "", events)
	b.ReportMetric(age, "oldest-s")
}
