package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"time"

	"github.com/spanfold/spanfold/internal/ingest/replay"
	"github.com/spanfold/spanfold/internal/ingest/shop"
)

// A pass of the shop is a hundredth of a day that has 300,000 traces.
const passTraces, passTime = 3000, 24 * time.Hour / 100

// records counts what events become.
type records struct{ spans, logs, points int }

func (r records) plus(o records) records {
	return records{r.spans + o.spans, r.logs + o.logs, r.points + o.points}
}

func (r records) String() string {
	return fmt.Sprintf("%d spans, %d log records and %d data points", r.spans, r.logs, r.points)
}

// source is a request body and what it holds, counted without Spanfold's decoder.
type source struct {
	body   []byte
	events []event
}

type event struct {
	records
	transaction bool
}

func (s source) records() (all records) {
	for _, e := range s.events {
		all = all.plus(e.records)
	}
	return all
}

// generator makes the traffic, a pass at a time. No two passes have an id in common.
type generator struct {
	seed, passes uint64
	// clock is the time at which the shop's next pass begins.
	clock time.Time
	// recordings, if there are any, take the place of the shop.
	recordings []recording
	waiting    []source
}

type recording struct {
	replay.Recording
	events []event
}

// newGenerator starts so far in the past that no scenario's traffic reaches the future.
func newGenerator(seed uint64, recordings []recording) *generator {
	return &generator{seed: seed, clock: time.Now().Add(-6 * 24 * time.Hour), recordings: recordings}
}

// next returns the next request body.
func (g *generator) next() (source, error) {
	if len(g.waiting) == 0 {
		err := g.addPass()
		if err != nil {
			return source{}, err
		}
	}
	s := g.waiting[0]
	g.waiting = g.waiting[1:]
	return s, nil
}

func (g *generator) addPass() error {
	g.passes++
	pass, from := g.seed<<32+g.passes, g.clock
	if len(g.recordings) > 0 {
		for _, r := range g.recordings {
			g.waiting = append(g.waiting, source{body: r.Anew(pass, time.Duration(g.passes)*time.Second), events: r.events})
		}
		return nil
	}
	g.clock = from.Add(passTime)
	for body := range shop.New(shop.Options{Seed: pass, Traces: passTraces, From: from, To: g.clock}).Bodies() {
		events, err := readEvents(body)
		if err != nil {
			return fmt.Errorf("counting the shop's events: %w", err)
		}
		g.waiting = append(g.waiting, source{body: body, events: events})
	}
	return nil
}

func readRecordings(folder string) ([]recording, error) {
	all, err := replay.Read(folder, replay.Backend)
	if err != nil {
		return nil, err
	}
	var recordings []recording
	for _, r := range all {
		events, err := readEvents(r.Anew(0, 0))
		if err != nil {
			return nil, fmt.Errorf("%s, %w", r.Name, err)
		}
		if len(events) > 0 {
			recordings = append(recordings, recording{Recording: r, events: events})
		}
	}
	if len(recordings) == 0 {
		return nil, fmt.Errorf("the recordings in %s have no events", folder)
	}
	return recordings, nil
}

func readEvents(body []byte) ([]event, error) {
	var events []event
	_, lines := splitMetadata(body)
	for line := range bytes.Lines(lines) {
		e, err := readEvent(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", len(events)+2, err)
		}
		events = append(events, e)
	}
	return events, nil
}

// readEvent parses only metricsets whole: the Python agent's errors can hold NaN, which is not JSON.
func readEvent(line []byte) (e event, err error) {
	_, rest, _ := bytes.Cut(line, []byte(`"`))
	switch kind, _, _ := bytes.Cut(rest, []byte(`"`)); string(kind) {
	case "transaction", "span":
		e.spans, e.transaction = 1, string(kind) == "transaction"
	case "error", "log":
		e.logs = 1
	case "metricset":
		var parsed struct {
			Metricset struct{ Samples map[string]struct{} }
		}
		err = json.Unmarshal(line, &parsed)
		e.points = len(parsed.Metricset.Samples)
	default:
		err = fmt.Errorf("%q is no kind of event", kind)
	}
	return e, err
}

func splitMetadata(stream []byte) (metadata, events []byte) {
	end := bytes.IndexByte(stream, '\n') + 1
	return stream[:end], stream[end:]
}
