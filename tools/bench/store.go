package main

import (
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
)

// backend is a running server that takes OTLP over HTTP and stores it.
type backend struct {
	// tracesURL takes the spans. The server's CPU time counts if pid is set, and its size if folder is.
	tracesURL, folder string
	pid               int
}

// store measures the embedded default, beside another Spanfold or a backend if there is one.
func (b *bench) store(ctx context.Context) error {
	ours, err := b.toStore(b.spanfold, b.database)
	if err != nil {
		return err
	}
	sides := []*side{ours}
	var peer *side
	switch {
	case b.backend.tracesURL != "":
		peer, err = b.toBackend()
	case b.peer.receiver == spanfoldReceiver:
		peer, err = b.toStore(b.peer, b.peerDatabase)
	}
	if err != nil {
		return err
	}
	if peer != nil {
		sides = append(sides, peer)
	}
	err = b.inTurns(ctx, b.events, false, sides...)
	if err != nil {
		return err
	}
	b.printCosts("store", sides)
	return nil
}

// toStore is the embedded default, on a temporary SQLite file if the URL is empty. It must store all that it is sent.
func (b *bench) toStore(c collector, url string) (*side, error) {
	start, err := c.embeddedDefault()
	if url != "" {
		start.env = []string{"SPANFOLD_DATABASE=" + url}
	}
	s := b.newSide(start)
	s.stores = true
	s.check = func(ctx context.Context, p *process, sent records) error {
		stored, err := p.database(url).contents(ctx)
		if err != nil {
			return err
		}
		s.bytes = float64(stored.bytes) / float64(s.sentEvents)
		return checkArrival(sent, stored.records)
	}
	return s, err
}

// toBackend forwards the spans through the peer, or else through Spanfold. Many backends take no other signal.
func (b *bench) toBackend() (*side, error) {
	c := b.peer
	if c.binary == "" {
		c = b.spanfold
	}
	start, err := c.pipeline("nop", "{}")
	start.backendPID = b.backend.pid
	start.args = append(start.args, "--set", "service.pipelines.traces.exporters=[otlp_http]", "--set",
		fmt.Sprintf("exporters.otlp_http={traces_endpoint: %q, compression: none, sending_queue: {enabled: false}}", b.backend.tracesURL))
	s := b.newSide(start)
	s.stores = true
	if b.backend.folder != "" {
		s.check = func(context.Context, *process, records) error {
			size, err := folderSize(b.backend.folder)
			s.bytes = float64(size) / float64(s.sentEvents)
			return err
		}
	}
	return s, err
}

func folderSize(folder string) (size int64, err error) {
	err = filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}

// retention measures a store that deletes as much as arrives, beside one that keeps everything. It is held
// to a size and not to an age, since data would also grow old during the other side's turns.
func (b *bench) retention(ctx context.Context) error {
	// No event is stored in fewer than leastEventBytes, so the warm-up fills the file.
	const leastEventBytes, leastMaxSize = 150, 16 << 20
	keeping, err := b.toStore(b.spanfold, "")
	if err != nil {
		return err
	}
	deleting, err := b.toStore(b.spanfold, "")
	if err != nil {
		return err
	}
	warmUp := max(b.events/2, leastMaxSize/leastEventBytes+1)
	keeping.warmUp, deleting.warmUp = warmUp, warmUp
	deleting.args = append(deleting.args, "--set", fmt.Sprintf("exporters.sql.max_size=%d", warmUp*leastEventBytes))
	var underLoad, atRest contents
	deleting.afterTurn = func(ctx context.Context, p *process) (err error) {
		underLoad, err = p.database("").contents(ctx)
		return err
	}
	deleting.check = func(ctx context.Context, p *process, _ records) (err error) {
		atRest, err = p.database("").contents(ctx)
		if err == nil && atRest.spans > warmUp {
			err = fmt.Errorf("%d spans are left, so less was deleted than arrived", atRest.spans)
		}
		return err
	}
	err = b.inTurns(ctx, b.events, false, keeping, deleting)
	if err != nil {
		return err
	}
	b.printf("%-12s keeping  %s\n", "retention", keeping.cost)
	b.printf("%-12s deleting %s: %.2f times the CPU, %.2f times the rate; it held %d spans at its last answer, and %d at rest\n",
		"retention", deleting.cost, deleting.cpu/keeping.cpu, deleting.rate/keeping.rate, underLoad.spans, atRest.spans)
	return nil
}
