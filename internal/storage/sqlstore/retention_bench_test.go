//go:build unix

package sqlstore_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
)

// BenchmarkRetention writes recorded traffic while as much is deleted. Run it for several seconds.
// If retention keeps up, the oldest trace is about two seconds old at the end.
func BenchmarkRetention(b *testing.B) {
	d := sqltest.SQLite(b)
	options := d.Options("")
	options.Retention = time.Second
	l := &load{store: d.OpenWith(options), recordings: recordings(b, benchRecordings(), "^(node|python|go)")}
	var spent cost
	var events int
	for b.Loop() {
		events += l.round(b, &spent)
	}
	age, err := strconv.ParseFloat(d.Row("SELECT unixepoch() - min(created_at) FROM spanfold_traces"), 64)
	require.NoError(b, err)
	spent.report(b, "", events)
	b.ReportMetric(age, "oldest-s")
}
