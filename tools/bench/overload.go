package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const overloadTime = time.Minute

// excess is the account of senders that wait for nobody.
type excess struct {
	mutex          sync.Mutex
	sent, accepted int
	slowest        time.Duration
}

// overload offers the embedded default twice the spans that it can store, under a cap on memory.
func (b *bench) overload(ctx context.Context) error {
	start, err := b.spanfold.embeddedDefault()
	if err != nil {
		return err
	}
	start.args = append(start.args, "--set", "processors.memory_limiter.limit_mib=1024")
	return start.run(ctx, func(p *process) error {
		l, err := b.newLoad(b.events, false)
		if err != nil {
			return err
		}
		began := time.Now()
		err = l.send(ctx, p, b.connections)
		if err != nil {
			return err
		}
		rate := 2 * float64(l.events) / time.Since(began).Seconds()
		var e excess
		err = e.offer(ctx, p, b.generator, rate)
		if err != nil {
			return err
		}
		used, err := p.usage()
		if err != nil {
			return err
		}
		b.printf("%-12s Spanfold %.0f spans a second for %s: %d accepted, %d refused; slowest answer %.1f s, %.0f MB resident at most\n",
			"overload", float64(e.sent)/overloadTime.Seconds(), overloadTime, e.accepted, e.sent-e.accepted, e.slowest.Seconds(), used.peak)
		stored, err := p.database("").contents(ctx)
		if err != nil {
			return err
		}
		return checkArrival(l.records.plus(records{spans: e.accepted}), stored.records)
	})
}

// spansOnly leaves out the other events, so that an answer's count says how many spans were stored.
func (s source) spansOnly() []byte {
	stream, events := splitMetadata(s.body)
	i := 0
	for line := range bytes.Lines(events) {
		if s.events[i].spans > 0 {
			stream = append(stream, line...) // in place, and never ahead of the reading
		}
		i++
	}
	return stream
}

// offer sends so many spans a second for overloadTime, whatever the answers. It sends fewer if it cannot make them in time.
func (e *excess) offer(ctx context.Context, p *process, g *generator, rate float64) error {
	client := newClient()
	defer client.CloseIdleConnections()
	senders, ctx := errgroup.WithContext(ctx)
	start, spans := time.Now(), 0
	for time.Since(start) < overloadTime {
		s, err := g.next()
		if err != nil {
			return errors.Join(err, senders.Wait())
		}
		due := start.Add(time.Duration(float64(spans) / rate * float64(time.Second)))
		if sleep(ctx, time.Until(due)) != nil {
			break
		}
		spans += s.records().spans
		senders.Go(func() error { return e.post(ctx, client, p.intake, s.spansOnly()) })
	}
	return senders.Wait()
}

func (e *excess) post(ctx context.Context, client *http.Client, address string, body []byte) error {
	began, spans := time.Now(), bytes.Count(bytes.TrimSpace(body), []byte("\n"))
	status, text, err := post(ctx, client, address, bytes.NewReader(body), false)
	if err != nil {
		return err
	}
	answer := struct{ Accepted int }{spans}
	if status != http.StatusAccepted && (status != http.StatusServiceUnavailable || json.Unmarshal(text, &answer) != nil) {
		return fmt.Errorf("the intake answered %d: %s", status, text)
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.sent, e.accepted, e.slowest = e.sent+spans, e.accepted+answer.Accepted, max(e.slowest, time.Since(began))
	return nil
}
