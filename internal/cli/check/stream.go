package check

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/apptelemetry"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/elastic/schema"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/stream/ndjson"
)

const (
	// maxShownLines holds for a stream's faults and for its repairs; the rest are only counted.
	maxShownLines = 50
	// batchBytes bounds the memory that a long stream takes.
	batchBytes = 1 << 20
)

// stream is the work on one NDJSON file.
type stream struct {
	path  string
	lines *ndjson.Reader

	protocol string
	decoder  ingest.Decoder
	validate func(line []byte) error
	// reasons are those of the repairs in the line at hand.
	reasons []string

	accepted, refused, repaired   int
	spans, logRecords, dataPoints int
	repairs                       strings.Builder
	faults                        []error
}

func checkStream(path string, options Options) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", faultOfFile(path, err)
	}
	defer file.Close() //nolint:errcheck // it is only read
	s := &stream{path: path, lines: ndjson.NewReader(file, ndjson.DefaultMaxLine)}
	defer s.lines.Close()
	if err := s.begin(options); err != nil {
		return "", err
	}
	s.readEvents()
	return s.summary(), errors.Join(s.faults...)
}

// begin tells the protocol by the first line, without which nothing else counts.
func (s *stream) begin(options Options) error {
	line, err := s.lines.Next()
	if errors.Is(err, io.EOF) {
		return faultOfFile(s.path, errors.New("the file is empty"))
	}
	if err != nil {
		return s.at(err.Error())
	}
	onRepair := func(reason string) { s.reasons = append(s.reasons, reason) }
	switch firstKey(line) {
	case "metadata":
		s.protocol, s.validate = "Elastic APM", schema.Validate
		s.decoder = elastic.NewDecoder(elastic.Options{Strict: options.Strict, OnRepair: onRepair})
	case "application":
		s.protocol, s.validate = "app.telemetry", apptelemetry.Validate
		s.decoder = apptelemetry.NewDecoder(apptelemetry.Options{OnRepair: onRepair})
	case "m":
		s.protocol, s.validate = "Elastic RUM v3", schema.ValidateV3
		s.decoder = elastic.NewDecoder(elastic.Options{V3: true, Strict: options.Strict, OnRepair: onRepair})
	default:
		return s.at(`a stream has one JSON object a line, and starts with {"metadata":, {"m": or {"application":; ` +
			"a definition's name ends in .yaml, .yml or .xml, and a package's in .zip")
	}
	if err := s.decoder.Metadata(line); err != nil {
		cause := s.withSchema(err.Error(), line)
		if bytes.Contains(line, []byte("}\r{")) {
			cause += "; lines must end in LF or CRLF, not in CR alone"
		}
		return s.at(cause)
	}
	s.accept(line)
	return nil
}

func firstKey(line []byte) string {
	var scanner jsonscan.Scanner
	scanner.Reset(line, 1)
	scanner.EnterObject()
	key, _ := scanner.NextKey()
	return string(key)
}

func (s *stream) readEvents() {
	defer s.countBatch()
	for pending := 0; ; {
		line, err := s.lines.Next()
		switch {
		case errors.Is(err, io.EOF):
			return
		case errors.Is(err, ndjson.ErrLineTooLong):
			s.refuse(func() string { return err.Error() + " (the default max_event_size)" })
			continue
		case err != nil:
			s.faults = append(s.faults, s.at(err.Error()))
			return
		}
		if err := s.decoder.Event(line); err != nil {
			s.refuse(func() string { return s.withSchema(err.Error(), line) })
		} else {
			s.accept(line)
		}
		if pending += len(line); pending > batchBytes {
			s.countBatch()
			pending = 0
		}
	}
}

func (s *stream) accept(line []byte) {
	s.accepted++
	if len(s.reasons) == 0 {
		return
	}
	if s.repaired++; s.repaired <= maxShownLines {
		slices.Sort(s.reasons)
		note := "repaired " + strings.Join(slices.Compact(s.reasons), ", ")
		fmt.Fprintf(&s.repairs, "  line %d: %s\n", s.lines.Line(), s.withSchema(note, line))
	}
	s.reasons = s.reasons[:0]
}

// refuse words the cause only if it is shown, as the schema is slow.
func (s *stream) refuse(cause func() string) {
	if s.refused++; s.refused <= maxShownLines {
		s.faults = append(s.faults, s.at(cause()))
	} else if s.refused == maxShownLines+1 {
		s.faults = append(s.faults, errors.New("more faults follow"))
	}
}

func (s *stream) withSchema(message string, line []byte) string {
	if verdict := s.validate(line); verdict != nil && verdict.Error() != message {
		return fmt.Sprintf("%s (schema: %v)", message, verdict)
	}
	return message
}

func (s *stream) at(cause string) error {
	return fmt.Errorf("%s:%d: %s", s.path, s.lines.Line(), cause)
}

func (s *stream) countBatch() {
	spans, logRecords, dataPoints := s.decoder.Take().Items()
	s.spans += spans
	s.logRecords += logRecords
	s.dataPoints += dataPoints
}

func (s *stream) summary() string {
	return fmt.Sprintf("%s: %s stream\n  %s accepted, %d of them repaired; %d refused\n  %s, %s, %s\n%s",
		s.path, s.protocol, counted(s.accepted, "line"), s.repaired, s.refused,
		counted(s.spans, "span"), counted(s.logRecords, "log record"), counted(s.dataPoints, "data point"), &s.repairs)
}
