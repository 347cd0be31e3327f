package main

import (
	"context"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"
)

// quiet opens gzip streams that each send one body and then nothing. The sink shows when all are read.
func (b *bench) quiet(ctx context.Context) error {
	s := newSink()
	defer s.Close()
	start, err := b.spanfold.pipeline("otlp_http", s.exporter("none"))
	if err != nil {
		return err
	}
	return start.run(ctx, func(p *process) error {
		var requests errgroup.Group
		pipes, sent, err := b.openStreams(ctx, p, &requests)
		if err == nil {
			err = b.reportQuiet(ctx, p, s, sent)
		}
		for _, pipe := range pipes {
			_ = pipe.Close()
		}
		_ = requests.Wait() // they end with no gzip trailer, as when an agent is killed
		return err
	})
}

func (b *bench) openStreams(ctx context.Context, p *process, requests *errgroup.Group) (pipes []*io.PipeWriter, sent records, err error) {
	client, packer := newClient(), newPacker(nil)
	for i := range b.streams {
		source, err := b.generator.next()
		if err != nil {
			return pipes, sent, err
		}
		body, pipe := io.Pipe()
		pipes = append(pipes, pipe)
		requests.Go(func() error { return p.postAll(ctx, client, body, true) })
		packer.Reset(pipe)
		if err := (openStream{pipe, packer}).write(source.body); err != nil {
			return pipes, sent, fmt.Errorf("opening stream %d: %w", i+1, err)
		}
		sent = sent.plus(source.records())
	}
	return pipes, sent, nil
}

func (b *bench) reportQuiet(ctx context.Context, p *process, s *sink, sent records) error {
	if err := s.await(ctx, sent); err != nil {
		return err
	}
	if err := checkArrival(sent, s.count()); err != nil {
		return err
	}
	if err := sleep(ctx, b.settle); err != nil {
		return err
	}
	used, err := p.usage()
	if err == nil {
		b.printf("%-12s Spanfold %.0f MB resident with %d open gzip streams, %.0f MB at most\n", "quiet", used.resident, b.streams, used.peak)
	}
	return err
}
