// Command bench measures a built Spanfold under a seeded load on loopback, beside any other
// collector that takes Elastic's intake. It needs Linux. docs/performance.md has the method.
package main

import (
	"compress/gzip"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spanfold/spanfold/internal/ingest/replay"
)

const usual = "nop otlp otlp-gzip store retention quiet events connections columns rows overload answers"

var scenarios = map[string]func(*bench, context.Context) error{
	"nop": (*bench).nop, "otlp": (*bench).otlp, "otlp-gzip": (*bench).otlpGzip,
	"store": (*bench).store, "retention": (*bench).retention,
	"quiet": (*bench).quiet, "overload": (*bench).overload, "answers": (*bench).answers,
	"events": (*bench).moreEvents, "connections": (*bench).moreConnections,
	"columns": (*bench).moreColumns, "rows": (*bench).moreRows, "soak": (*bench).soak, "profile": (*bench).writeProfile,
}

type bench struct {
	spanfold, peer                     collector
	seed                               uint64
	events, connections, streams, rate int
	gzipLevel, traces                  int
	backend                            backend
	database, peerDatabase             string
	settle, duration, summarize        time.Duration
	out                                io.Writer

	generator *generator
	packer    *gzip.Writer
}

func (b *bench) printf(format string, args ...any) { _, _ = fmt.Fprintf(b.out, format, args...) }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out io.Writer) error {
	b := &bench{out: out, spanfold: collector{receiver: spanfoldReceiver}, peer: collector{peer: true}}
	flags := flag.NewFlagSet("bench [flags] ["+usual+" soak profile]", flag.ExitOnError)
	flags.StringVar(&b.spanfold.binary, "bin", "bin/spanfold", "the binary to measure")
	flags.StringVar(&b.peer.binary, "peer", "", "another Spanfold, or any collector with the exporters nop and otlp_http")
	flags.StringVar(&b.peer.receiver, "peer-receiver", "", "the type of the peer's receiver, if it is neither Spanfold's nor Elastic's")
	flags.StringVar(&b.peerDatabase, "peer-database", "", "as -database, for a peer that is a Spanfold")
	flags.StringVar(&b.backend.tracesURL, "backend", "", "the URL for OTLP/HTTP traces of a running server, to be the peer in store")
	flags.IntVar(&b.backend.pid, "backend-pid", 0, "that server's process, whose CPU time and memory then count")
	flags.StringVar(&b.backend.folder, "backend-data", "", "that server's data folder, without data at the start, for its bytes an event")
	folder := flags.String("recordings", replay.Folder(""), "a folder of .ndjson request bodies, to replay in place of the shop")
	flags.Uint64Var(&b.seed, "seed", 1, "decides the traffic")
	flags.IntVar(&b.events, "events", 500_000, "events in one measurement")
	flags.IntVar(&b.connections, "connections", 16, "requests at a time")
	flags.IntVar(&b.gzipLevel, "gzip-level", gzip.DefaultCompression, "the exporter's level in otlp-gzip, from 1 to 9; -1 is its default")
	flags.IntVar(&b.streams, "streams", 1000, "open streams in quiet")
	flags.DurationVar(&b.settle, "settle", 5*time.Second, "how long those are quiet before memory is read")
	flags.IntVar(&b.rate, "rate", 1500, "events a second in the soak")
	flags.DurationVar(&b.duration, "duration", 20*time.Minute, "length of the soak")
	flags.IntVar(&b.traces, "traces", 300_000, "traces of the shop in answers")
	flags.StringVar(&b.database, "database", "", "the URL of an empty database for store or answers, which stays filled; by default a temporary SQLite file")
	flags.DurationVar(&b.summarize, "summarize", 40*time.Second, "how long answers leaves to background work before it asks")
	err := flags.Parse(args)
	if err != nil {
		return err
	}
	if b.events < 10 || min(b.connections, b.streams, b.rate) < 1 || b.duration < time.Second {
		return errors.New("-events must be at least 10, -duration 1s, and -connections, -streams and -rate 1")
	}
	if b.traces < 2000 {
		return errors.New("-traces must be at least 2000, or the shop's incidents do not stand out")
	}
	names := flags.Args()
	if len(names) == 0 {
		names = strings.Fields(usual)
	}
	for _, name := range names {
		if scenarios[name] == nil {
			return fmt.Errorf("%q is no scenario: after the flags, name any of %s soak profile", name, usual)
		}
	}
	for _, c := range []*collector{&b.spanfold, &b.peer} {
		err = c.locate(ctx)
		if err != nil {
			return err
		}
	}
	var recordings []recording
	if *folder != "" {
		recordings, err = readRecordings(*folder)
		if err != nil {
			return err
		}
	}
	for _, name := range names {
		b.generator = newGenerator(b.seed, recordings) // a scenario gets the same traffic, whatever ran before it
		err = scenarios[name](b, ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}
