package cli

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

const progressInterval = 2 * time.Second

// rebuildDisplay writes progress as whole lines, which suit a terminal and a log alike.
type rebuildDisplay struct {
	storage.RebuildProgress
	out            io.Writer
	pools          []string
	database       string
	since          time.Time
	started, shown time.Time
}

func (d *rebuildDisplay) show(progress storage.RebuildProgress, now time.Time) {
	d.RebuildProgress = progress
	switch {
	case d.started.IsZero():
		d.started = now
		var since string
		if !d.since.IsZero() {
			since = " since " + d.since.UTC().Format(time.RFC3339)
		}
		d.printf("Rebuilding %s in %s: %d traces%s", strings.Join(d.pools, ", "), d.database, d.Total, since)
	case now.Sub(d.shown) < progressInterval:
		return
	case d.Waiting:
		d.printf("  %d of %d traces, waiting for the database", d.Done, d.Total)
	case d.Done > 0 && d.Done < d.Total:
		left := time.Duration(float64(now.Sub(d.started)) * float64(d.Total-d.Done) / float64(d.Done))
		d.printf("  %d of %d traces (%d%%), about %s left", d.Done, d.Total, 100*d.Done/d.Total, left.Round(time.Second))
	}
	d.shown = now
}

func (d *rebuildDisplay) finish(now time.Time) {
	d.printf("Rebuilt %d traces into %d rows in %s.", d.Done, d.Rows, now.Sub(d.started).Round(10*time.Millisecond))
}

func (d *rebuildDisplay) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(d.out, format+"\n", args...) // a closed output is no reason to stop
}
