package main

import (
	"bytes"
	"context"
	"encoding/json"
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
		l, began := b.newSpanLoad(b.events), time.Now()
		if err := l.send(ctx, p, b.connections); err != nil {
			return err
		}
		rate := 2 * float64(l.events) / time.Since(began).Seconds()
		var e excess
		if err := e.offer(ctx, p, b.newSpanLoad(int(rate*overloadTime.Seconds()))); err != nil {
			return err
		}
		used, err := p.usage()
		if err != nil {
			return err
		}
		b.printf("%-12s Spanfold %.0f spans a second for %s: %d accepted, %d refused; slowest answer %.1f s, %.0f MB resident at most\n",
			"overload", rate, overloadTime, e.accepted, e.sent-e.accepted, e.slowest.Seconds(), used.peak)
		stored, err := newLedger(p).update(ctx)
		if err != nil {
			return err
		}
		return checkArrival(records{spans: l.events + e.accepted}, stored)
	})
}

// newSpanLoad leaves out the other events, so that an answer's count says how many spans were stored.
func (b *bench) newSpanLoad(spans int) (l load) {
	for l.events < spans {
		pass := b.nextPass()
		for _, s := range b.sources {
			l.bodies = append(l.bodies, func() []byte { return s.spansOnly(pass) })
			for _, e := range s.events {
				l.events += e.spans
			}
		}
	}
	return l
}

func (s source) spansOnly(pass uint64) []byte {
	stream, events := splitMetadata(s.Anew(pass, 0))
	i := 0
	for line := range bytes.Lines(events) {
		if s.events[i].spans > 0 {
			stream = append(stream, line...) // in place, and never ahead of the reading
		}
		i++
	}
	return stream
}

// offer spreads the load evenly over overloadTime, whatever the answers.
func (e *excess) offer(ctx context.Context, p *process, l load) error {
	client := newClient()
	defer client.CloseIdleConnections()
	senders, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	for i, body := range l.bodies {
		if sleep(ctx, time.Until(start.Add(overloadTime*time.Duration(i)/time.Duration(len(l.bodies))))) != nil {
			break
		}
		senders.Go(func() error { return e.post(ctx, client, p.intake, body()) })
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
