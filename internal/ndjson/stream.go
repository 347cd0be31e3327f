package ndjson

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

const (
	// shutdownGrace lets a stream read what has already arrived.
	shutdownGrace = 200 * time.Millisecond
	// answerTimeout bounds the wait for a client that does not read.
	answerTimeout = 10 * time.Second
)

// Decoder turns the lines of one stream into batches. It is never called
// concurrently, and must keep no reference to a line.
type Decoder interface {
	// Metadata takes the first line. An error ends the stream.
	Metadata(line []byte) error
	// Event adds a line to the batch. An error refuses that line alone, unless it is a [Refusal].
	Event(line []byte) error
	// Take returns the batch and starts an empty one.
	Take() Batch
}

// Copier is a [Decoder] in which a line can decode to far more than its size,
// as when each sample of a metricset gets a copy of all its tags.
type Copier interface {
	// Copied returns about how many bytes the last accepted line took in copies.
	Copied() int
}

// Protocol is what a route's lines mean.
type Protocol interface {
	// NewDecoder returns the decoder of one request, which calls onRepair for each value that it mends.
	NewDecoder(r *http.Request, onRepair func(reason string)) Decoder
	// Explain words a decoder's error for the client. It is called only for
	// the few errors that an answer shows, so it may be slow.
	Explain(line []byte, err error) string
}

// Public marks a [Protocol] whose clients are anonymous. They are not told why the pipeline
// refused, since that may name a file or a host, and may waste and keep less.
type Public interface {
	IsPublic()
}

// stream is one request on its way from bytes to an answer.
type stream struct {
	ctx      context.Context
	server   *Server
	protocol Protocol
	body     *body
	batcher  *batcher
	claim    *lineClaim
	kept     kept
	public   bool

	status  int
	answer  answer
	refused int // lines, also those that the answer does not show
}

// Handler returns the handler of a route that takes streams in a protocol.
func (s *Server) Handler(protocol Protocol) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		st := s.newStream(w, r, protocol)
		// write_timeout counts from the request's start, and so would end every
		// long stream. Setting a deadline fails only if the client has gone.
		_ = st.body.control.SetWriteDeadline(time.Time{})
		bodyErr := st.run(r.ContentLength)
		st.log(r)
		_ = st.body.control.SetWriteDeadline(time.Now().Add(answerTimeout))
		if errors.Is(bodyErr, io.EOF) {
			st.write(w, r)
		} else {
			answerEarly(w, r, func() { st.write(w, r) })
		}
	})
}

func (s *Server) newStream(w http.ResponseWriter, r *http.Request, protocol Protocol) *stream {
	// The context keeps client.Info, but a lost connection must not cancel the delivery of what was read.
	ctx := context.WithoutCancel(r.Context())
	source := &body{source: r.Body, control: controlOf(w, r), idle: s.limits.StreamIdleTimeout}
	onRepair := func(reason string) { s.telemetry.count(ctx, s.telemetry.Repairs, reason) }
	var background *queue
	if isAsync(r) {
		background = &s.queue
	}
	st := &stream{
		ctx: ctx, server: s, protocol: protocol, body: source, status: http.StatusAccepted,
		batcher: &batcher{
			ctx:       ctx,
			decoder:   protocol.NewDecoder(r, onRepair),
			pipeline:  &s.pipeline,
			queue:     background,
			room:      s.batches,
			turns:     s.turns,
			interval:  s.limits.FlushInterval,
			onRefusal: func() { source.interrupt(0) },
		},
	}
	_, st.public = protocol.(Public)
	st.kept = kept{room: s.metadata, public: st.public}
	st.claim = &lineClaim{room: s.longLines, onEviction: func() { source.interrupt(0) }, beforeWait: st.batcher.flushEarly}
	return st
}

// run reads and delivers the stream, and returns what ended the request's body, if anything did.
func (st *stream) run(length int64) (bodyErr error) {
	source, release := readAhead(st.body, length)
	defer release()
	lines := NewReader(source, st.server.limits.MaxEventSize)
	lines.claim = st.claim
	lines.waste = newWasteLimit(st.body, st.server.limits.MaxEventSize, st.public)
	defer lines.Close()
	defer st.kept.release()
	defer st.batcher.abandon()
	defer context.AfterFunc(st.server.stopping, func() { st.body.interrupt(shutdownGrace) })()
	defer st.body.close() //nolint:errcheck // for a panic; the call below has the result

	readErr := st.read(lines)
	bodyErr = st.body.close()
	accepted, refusal := st.batcher.finish()
	st.answer.Accepted = accepted
	switch {
	case errors.Is(refusal, errQueueFull):
		st.fail(http.StatusServiceUnavailable, reasonQueueFull, refusal.Error(), nil)
	case errors.Is(refusal, errNoRoom), refusal == nil && errors.Is(readErr, errNoRoom):
		message := fmt.Sprintf("the server is overloaded: %s in %s (max_in_flight_bytes, in_flight_timeout)", errNoRoom, st.server.limits.InFlightTimeout)
		st.fail(http.StatusServiceUnavailable, ReasonOverloaded, atLine(lines.Line(), message), nil)
	case errors.Is(refusal, errCrowded):
		message := fmt.Sprintf("the server is overloaded: %s, and the limit is %d (max_waiting_streams)", errCrowded, st.server.limits.MaxWaitingStreams)
		st.fail(http.StatusServiceUnavailable, ReasonOverloaded, atLine(lines.Line(), message), nil)
	case refusal != nil:
		message := refusal.Error()
		if st.public {
			st.server.clientLog.Warn("The pipeline refused an anonymous client's events", zap.Error(refusal))
			message = "the pipeline refused the events; the server's log says why"
		}
		st.fail(http.StatusServiceUnavailable, ReasonPipeline, message, nil)
	case readErr != nil && !errors.Is(readErr, io.EOF):
		st.failReading(lines.Line(), readErr, bodyErr)
	}
	return bodyErr
}

// read returns the error that ended reading, or nil where it has dealt with the cause.
func (st *stream) read(lines *Reader) error {
	line, err := lines.Next()
	if errors.Is(err, ErrLineTooLong) {
		st.failMetadata(lines.Line(), line, tooLong(err))
		return nil
	}
	if err != nil {
		return err
	}
	if st.turnedAway(lines.Line(), st.keep(line, ReplacesMetadata)) {
		return nil
	}
	if err = st.batcher.decoder.Metadata(line); st.turnedAway(lines.Line(), err) {
		return nil
	} else if err != nil {
		st.failMetadata(lines.Line(), line, st.protocol.Explain(line, err))
		return nil
	}
	keeper, _ := st.protocol.(Keeper)
	for {
		line, err = lines.Next()
		if errors.Is(err, ErrLineTooLong) {
			st.refuse(lines.Line(), line, ReasonTooLarge, func() string { return tooLong(err) })
			continue
		}
		if err != nil {
			return err
		}
		if keeper != nil && st.turnedAway(lines.Line(), st.keep(line, keeper.Role(line))) {
			return nil
		}
		if err = st.batcher.add(line); errors.Is(err, errRefused) || st.turnedAway(lines.Line(), err) {
			return nil
		} else if err != nil {
			st.refuse(lines.Line(), line, reasonOf(err), func() string { return st.protocol.Explain(line, err) })
			lines.skip(len(line))
		}
	}
}

// keep takes room for a line that will stay with the decoder.
func (st *stream) keep(line []byte, role Role) error {
	if role == Passes {
		return nil
	}
	err := st.kept.add(line, role)
	st.batcher.setMetadataSize(st.kept.metadata)
	return err
}

// turnedAway ends the stream if a decoder's error is a [Refusal].
func (st *stream) turnedAway(number int, err error) bool {
	refusal, ok := errors.AsType[*Refusal](err)
	if ok {
		st.fail(refusal.Status, refusal.Reason, atLine(number, refusal.Message), nil)
	}
	return ok
}

// refuse notes an error that costs one line.
func (st *stream) refuse(number int, line []byte, reason string, message func() string) {
	st.server.telemetry.count(st.ctx, st.server.telemetry.RefusedEvents, reason)
	st.status = http.StatusBadRequest
	if st.refused++; st.refused <= maxEventErrors {
		st.answer.Errors = append(st.answer.Errors, newAnswerError(atLine(number, message()), line))
	}
}

// fail notes the error that ends the stream.
func (st *stream) fail(status int, reason, message string, line []byte) {
	st.server.telemetry.count(st.ctx, st.server.telemetry.FailedStreams, reason)
	st.status = status
	st.answer.Errors = append(st.answer.Errors, newAnswerError(message, line))
}

func (st *stream) failMetadata(number int, line []byte, message string) {
	if bytes.Contains(line, []byte("}\r{")) {
		message += "; lines must end in LF or CRLF, not in CR alone"
	}
	st.fail(http.StatusBadRequest, reasonMetadata, atLine(number, message), line)
}

// failReading blames the connection where it failed, since a decompressor's error then only follows from that.
func (st *stream) failReading(number int, readErr, bodyErr error) {
	status, reason, message := http.StatusBadRequest, ReasonBroken, readErr.Error()
	var tooLarge *http.MaxBytesError
	switch {
	case st.claim.wasEvicted():
		status, reason = http.StatusRequestTimeout, ReasonSlow
		message = errTooSlow.Error() + " while other streams waited for its room (max_in_flight_bytes)"
	case errors.Is(readErr, errWasteful):
		status, reason = http.StatusRequestEntityTooLarge, reasonWasteful
	case errors.Is(bodyErr, ErrInterrupted):
		status, reason, message = http.StatusServiceUnavailable, ReasonShutdown, "the server is shutting down"
	case errors.Is(bodyErr, errIdle):
		status, reason = http.StatusRequestTimeout, reasonIdle
		message = fmt.Sprintf("nothing came for %s (stream_idle_timeout)", st.server.limits.StreamIdleTimeout)
	case errors.As(bodyErr, &tooLarge):
		status, reason = http.StatusRequestEntityTooLarge, ReasonTooLarge
		message = fmt.Sprintf("the request is larger than %d bytes (max_request_body_size)", tooLarge.Limit)
	case bodyErr != nil && !errors.Is(bodyErr, io.EOF):
		message = "the request broke off: " + bodyErr.Error()
	}
	st.fail(status, reason, atLine(number, message), nil)
}

func (st *stream) write(w http.ResponseWriter, r *http.Request) {
	if len(st.answer.Errors) == 0 && !r.URL.Query().Has("verbose") {
		w.Header().Set("Content-Length", "0") // or a flush would start a chunked answer
		w.WriteHeader(st.status)
		return
	}
	WriteJSON(w, st.status, st.answer)
}

// log tells the operator what the client is told, but for the documents, which may hold personal data.
func (st *stream) log(r *http.Request) {
	if len(st.answer.Errors) == 0 {
		return
	}
	messages := make([]string, len(st.answer.Errors))
	for i, failure := range st.answer.Errors {
		messages[i] = failure.Message
	}
	st.server.clientLog.Warn("A stream was not taken in full",
		zap.Int("status", st.status), zap.Int("accepted", st.answer.Accepted), zap.Int("refused_lines", st.refused),
		zap.Strings("errors", messages), zap.String("user_agent", cut([]byte(r.UserAgent()), maxDocumentSize)))
}

// reasonOf labels a decoder's error for counters.
func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*linerule.Error](err); ok {
		return refusal.Reason
	}
	return linerule.InvalidValue
}

func tooLong(err error) string {
	return err.Error() + " (max_event_size)"
}

func atLine(number int, message string) string {
	return fmt.Sprintf("line %d: %s", number, message)
}
