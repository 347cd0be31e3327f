package demo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/ingest/replay"
)

// recordings are streams that real Elastic agents sent.
//
//go:embed recordings
var recordings embed.FS

// recordedAgents send what Elastic agents once sent, as if it had happened at other times.
type recordedAgents struct {
	to     Receiver
	client *http.Client
}

// send posts each recording once for each moment, at which it then ends.
func (r *recordedAgents) send(ctx context.Context, moments ...time.Time) error {
	names, err := fs.Glob(recordings, "recordings/*.ndjson")
	if err != nil {
		return err
	}
	for _, name := range names {
		recording, err := recordings.ReadFile(name)
		if err != nil {
			return err
		}
		if err := r.post(ctx, repeat(recording, moments)); err != nil {
			return fmt.Errorf("replaying %s: %w", name, err)
		}
	}
	return nil
}

func (r *recordedAgents) post(ctx context.Context, stream []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.to.URL+"/intake/v2/events", bytes.NewReader(stream))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-ndjson")
	if r.to.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.to.Token)
	}
	status, answer, err := exchange(r.client, request)
	if err == nil && status != http.StatusAccepted {
		err = fmt.Errorf("the collector answered %d: %s", status, answer)
	}
	return err
}

// repeat makes one stream of a recording's metadata and, for each moment, its events.
func repeat(recording []byte, moments []time.Time) []byte {
	metadata, events, _ := bytes.Cut(recording, []byte("\n"))
	stream, recorded := append(bytes.Clone(metadata), '\n'), replay.New("", events)
	_, end := recorded.Times()
	for _, moment := range moments {
		for line := range bytes.Lines(recorded.Anew(uint64(moment.UnixMicro()), moment.Sub(end))) {
			if happensAt(moment, line) {
				stream = append(stream, line...)
			}
		}
	}
	return stream
}

// happensAt leaves out whole traces, so that the volume rises and falls.
func happensAt(moment time.Time, event []byte) bool {
	// The recordings are known, so a search does where other input would need a parser.
	_, rest, inTrace := bytes.Cut(event, []byte(`"trace_id":`))
	traceID, _, _ := bytes.Cut(bytes.TrimLeft(rest, ` "`), []byte(`"`))
	const period = 40 * time.Minute
	share := 0.7 + 0.25*math.Sin(2*math.Pi*float64(moment.Unix())/period.Seconds())
	return !inTrace || float64(sha256.Sum256(traceID)[0]) < share*256
}

func exchange(client *http.Client, request *http.Request) (status int, answer []byte, err error) {
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}
