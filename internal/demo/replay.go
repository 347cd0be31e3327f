package demo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/http"
	"regexp"
	"strconv"
	"time"
)

// recordings are streams that real Elastic agents sent.
//
//go:embed recordings
var recordings embed.FS

// The recordings are known, so patterns do where other input would need a parser.
var (
	timestampField = regexp.MustCompile(`"timestamp": ?(\d+)`)
	traceIDField   = regexp.MustCompile(`"trace_id": ?"(\w+)"`)
	quotedID       = regexp.MustCompile(`["-](?:[0-9a-f]{32}|[0-9a-f]{16})\b`) // or one in a traceparent
)

// replay sends what Elastic agents once sent, as if it had happened at other times.
type replay struct {
	to     Receiver
	client *http.Client
}

// send posts each recording once for each moment, at which it then ends.
func (r *replay) send(ctx context.Context, moments ...time.Time) error {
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

func (r *replay) post(ctx context.Context, stream []byte) error {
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
	stream := append(bytes.Clone(metadata), '\n')
	var end int64
	for _, field := range timestampField.FindAll(events, -1) {
		end = max(end, timestampIn(field))
	}
	for line := range bytes.Lines(events) {
		// Searching a line once, not once for each moment, keeps the start quick.
		ids, stamp := quotedID.FindAllIndex(line, -1), timestampField.Find(line)
		trace := traceIDField.FindSubmatch(line)
		for _, moment := range moments {
			if trace != nil && !happensAt(moment, trace[1]) {
				continue
			}
			event := bytes.Clone(line)
			for _, at := range ids {
				id := event[at[0]+1 : at[1]]
				hex.Encode(id, digest(moment, id)[:len(id)/2])
			}
			if stamp != nil {
				event = bytes.Replace(event, stamp, fmt.Appendf(nil, `"timestamp":%d`, timestampIn(stamp)-end+moment.UnixMicro()), 1)
			}
			stream = append(append(stream, bytes.TrimSpace(event)...), '\n')
		}
	}
	return stream
}

func timestampIn(field []byte) int64 {
	micros, _ := strconv.ParseInt(string(timestampField.FindSubmatch(field)[1]), 10, 64) // the pattern takes only digits
	return micros
}

// happensAt leaves out whole traces, so that the volume rises and falls.
func happensAt(moment time.Time, traceID []byte) bool {
	const period = 40 * time.Minute
	share := 0.7 + 0.25*math.Sin(2*math.Pi*float64(moment.Unix())/period.Seconds())
	return float64(digest(moment, traceID)[sha256.Size-1]) < share*256
}

// digest is the same wherever an id occurs at one moment, so children keep their parents.
func digest(moment time.Time, id []byte) []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %s", moment.UnixMicro(), id))
	return sum[:]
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
