package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/pprof/profile"

	"github.com/spanfold/spanfold/internal/ingest/replay"
	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

// compilersProfile is where the go command looks for the profile that guides its optimizations.
const compilersProfile = "cmd/spanfold/default.pgo"

// writeProfile records where the CPU time goes, with the embedded default, with the intake alone, and forwarding.
func (b *bench) writeProfile(ctx context.Context) error {
	store, storeErr := b.toStore(b.spanfold, "")
	nop, nopErr := b.toNop(b.spanfold)
	backend := newSink()
	defer backend.Close()
	forward, forwardErr := b.spanfold.pipeline("otlp_http", backend.exporter("gzip"))
	if err := errors.Join(storeErr, nopErr, forwardErr); err != nil {
		return err
	}
	ofStore, err := b.profileOf(ctx, store, b.events, true)
	if err != nil {
		return err
	}
	// Real agents send what the shop does not, such as metrics and long stack traces.
	recordings, err := readRecordings(replay.Folder("testdata/agents"))
	if err != nil {
		return err
	}
	b.generator = newGenerator(b.seed, recordings)
	ofNop, err := b.profileOf(ctx, nop, 8*b.events, false) // about as much time
	if err != nil {
		return err
	}
	ofForward, err := b.profileOf(ctx, b.newSide(forward), b.events, true)
	if err != nil {
		return err
	}
	merged, err := profile.Merge([]*profile.Profile{ofStore, ofNop, ofForward})
	if err != nil {
		return err
	}
	for _, mapping := range merged.Mapping {
		mapping.File, mapping.BuildID = "", "" // they tell of this machine
	}
	var packed bytes.Buffer
	if err := merged.Write(&packed); err != nil {
		return err
	}
	b.printf("%-12s %d samples in %s\n", "profile", len(merged.Sample), compilersProfile)
	return os.WriteFile(compilersProfile, packed.Bytes(), 0o600)
}

func (b *bench) profileOf(ctx context.Context, s *side, events int, compressed bool) (*profile.Profile, error) {
	address, err := freeport.Reserve()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "spanfold-bench-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "cpu.pprof")
	s.args = append(s.args, "--set", "service.extensions=[pprof]",
		"--set", fmt.Sprintf("extensions.pprof={endpoint: %q, save_to_file: %q}", address, path))
	if err := b.inTurns(ctx, events, compressed, s); err != nil {
		return nil, err
	}
	recorded, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return profile.ParseData(recorded)
}
