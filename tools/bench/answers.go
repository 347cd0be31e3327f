package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spanfold/spanfold/internal/ingest/shop"
)

// timedRuns is how often each question is timed. The median counts.
const timedRuns = 5

// answers times the questions of someone on call, beside a scan of all spans. A wrong answer fails the run.
func (b *bench) answers(ctx context.Context) error {
	l, err := b.spanfold.embeddedDefault()
	if err != nil {
		return err
	}
	if b.database != "" {
		l.env = []string{"SPANFOLD_DATABASE=" + b.database}
	}
	now := time.Now().Truncate(time.Minute)
	day := shop.New(shop.Options{Seed: b.seed, Traces: b.traces, From: now.Add(-24 * time.Hour), To: now})
	return l.run(ctx, func(p *process) error {
		began := time.Now()
		err := sendShop(ctx, p, day, b.connections)
		if err != nil {
			return err
		}
		b.printf("%-12s %d traces, %d events, %.0f a second\n", "answers", b.traces, day.Truth.Events, float64(day.Truth.Events)/time.Since(began).Seconds())
		err = sleep(ctx, b.summarize)
		if err != nil {
			return err
		}
		scan, err := medianTime(3, func() error { return p.database(b.database).scanSpans(ctx, day.Truth.FirstOrder) })
		if err != nil {
			return fmt.Errorf("scanning the spans: %w", err)
		}
		b.printf("  %-28s %8.1f ms\n", "a scan of spans for a label", scan.Seconds()*1000)
		return b.timeQuestions(ctx, l.viewer, day.Questions(), scan)
	})
}

func sendShop(ctx context.Context, p *process, day *shop.Shop, connections int) error {
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: connections}, Timeout: 2 * time.Minute}
	defer client.CloseIdleConnections()
	senders, sending := errgroup.WithContext(ctx)
	senders.SetLimit(connections)
	for body := range day.Bodies() {
		if sending.Err() != nil {
			break
		}
		senders.Go(func() error { return p.postAll(sending, client, bytes.NewReader(body), false) })
	}
	return senders.Wait()
}

func (b *bench) timeQuestions(ctx context.Context, viewer string, questions []shop.Question, scan time.Duration) error {
	client := newClient()
	defer client.CloseIdleConnections()
	for _, question := range questions {
		var answer []byte
		took, err := medianTime(timedRuns, func() (err error) {
			answer, err = get(ctx, client, "http://"+viewer+question.Path())
			return err
		})
		if err != nil {
			return fmt.Errorf("asking %q: %w", question.Name, err)
		}
		err = question.Check(answer)
		if err != nil {
			return err
		}
		b.printf("  %-28s %8.1f ms: %.1f times faster\n", question.Name, took.Seconds()*1000, scan.Seconds()/took.Seconds())
	}
	return nil
}

func medianTime(runs int, run func() error) (time.Duration, error) {
	times := make([]time.Duration, runs)
	for i := range times {
		began := time.Now()
		err := run()
		if err != nil {
			return 0, err
		}
		times[i] = time.Since(began)
	}
	slices.Sort(times)
	return times[runs/2], nil
}

func get(ctx context.Context, client *http.Client, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("the viewer answered %d: %s", response.StatusCode, body)
	}
	return body, err
}
