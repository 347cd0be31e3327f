package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

var invalidLines = []string{
	`{"span":{"id":"0123456789abcdef","name":"cut off` + "\n",
	`{"transaction":{"id":"0123456789abcdef","type":"request"}}` + "\n",
	"not JSON\n",
}

// traffic is the account of a soak's senders.
type traffic struct {
	events, invalid, requests int
	valid                     records
	refused                   atomic.Int64 // as the answers tell
}

// soakRequest is a request body, altered by chance.
type soakRequest struct {
	lines    [][]byte // the metadata first
	gzip     bool
	duration time.Duration // over which the lines are spread
}

// sendSteadily sends b.rate events a second for b.duration, and waits for the last answers.
func (b *bench) sendSteadily(ctx context.Context, address string, t *traffic) error {
	random, client := rand.New(rand.NewPCG(b.seed, 1)), newClient()
	defer client.CloseIdleConnections()
	senders, ctx := errgroup.WithContext(ctx)
	start, openFor := time.Now(), min(10*time.Second, b.duration/10)
	for ctx.Err() == nil && time.Since(start) < b.duration {
		s, err := b.generator.next()
		if err != nil {
			return errors.Join(err, senders.Wait())
		}
		due := start.Add(time.Duration(t.events) * time.Second / time.Duration(b.rate))
		if sleep(ctx, time.Until(due)) != nil {
			break
		}
		r := soakRequest{lines: t.alter(s, random), gzip: random.IntN(2) == 0}
		if random.IntN(5) == 0 {
			r.duration = openFor
		}
		senders.Go(func() error {
			refused, err := r.send(ctx, client, address)
			t.refused.Add(int64(refused))
			return err
		})
	}
	return senders.Wait()
}

// alter returns the source's lines with some faults, and enters them in the account.
func (t *traffic) alter(s source, random *rand.Rand) [][]byte {
	all, rootless := slices.Collect(bytes.Lines(s.body)), random.IntN(10) == 0
	lines := [][]byte{all[0]}
	for i, e := range s.events {
		if rootless && e.transaction {
			continue
		}
		if random.IntN(500) == 0 {
			lines = append(lines, []byte(invalidLines[random.IntN(len(invalidLines))]))
			t.invalid++
		}
		lines, t.valid = append(lines, all[i+1]), t.valid.plus(e.records)
	}
	t.events, t.requests = t.events+len(lines)-1, t.requests+1
	return lines
}

func (r soakRequest) send(ctx context.Context, client *http.Client, address string) (refused int, err error) {
	body, pipe := io.Pipe()
	go r.write(ctx, pipe)
	status, text, err := post(ctx, client, address, body, r.gzip)
	if err != nil || status == http.StatusAccepted {
		return 0, err
	}
	var answer struct{ Accepted int }
	if status != http.StatusBadRequest || json.Unmarshal(text, &answer) != nil {
		return 0, fmt.Errorf("the intake answered %d: %s", status, text)
	}
	return len(r.lines) - 1 - answer.Accepted, nil
}

func (r soakRequest) write(ctx context.Context, pipe *io.PipeWriter) {
	stream, size := openStream{pipe: pipe}, len(r.lines)
	if r.gzip {
		stream.packer = newPacker(pipe)
	}
	defer stream.close()
	if r.duration > 0 {
		size = size/5 + 1
	}
	for part := range slices.Chunk(r.lines, size) {
		pause := r.duration * time.Duration(len(part)) / time.Duration(len(r.lines))
		if stream.write(bytes.Join(part, nil)) != nil || sleep(ctx, pause) != nil {
			return // the request fails, and says why
		}
	}
}
