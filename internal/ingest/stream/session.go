package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/ingest/stream/admission"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
	"github.com/spanfold/spanfold/internal/ingest/stream/ndjson"
)

const (
	// shutdownGrace lets a stream read what has already arrived.
	shutdownGrace = 200 * time.Millisecond
	// answerTimeout bounds the wait for a client that does not read.
	answerTimeout = 10 * time.Second
	// These are the bytes of blank, invalid and over-long lines that a stream may have however well it compresses.
	discardAllowance       = 32 << 20
	publicDiscardAllowance = 256 << 10
)

// session is the state of one stream, from its first byte to its answer.
type session struct {
	ctx      context.Context
	server   *Server
	protocol Protocol
	body     *body
	decoder  ingest.Decoder
	batcher  *batching.Batcher
	claim    *admission.LineClaim
	quota    admission.MetadataQuota
	public   bool
	sender   health.Sender
	// lineRepaired says that the decoder has mended a value of the current line.
	lineRepaired bool

	status  int
	answer  answer
	refused int // lines, also those that the answer does not show
}

// Handler returns the handler of a route that takes streams in a protocol.
func (s *Server) Handler(protocol Protocol) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		st := s.newSession(w, r, protocol)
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

func (s *Server) newSession(w http.ResponseWriter, r *http.Request, protocol Protocol) *session {
	// The context keeps client.Info, but a lost connection must not cancel the delivery of what was read.
	ctx := context.WithoutCancel(r.Context())
	source := &body{source: r.Body, control: controlOf(w, r), idle: s.limits.StreamIdleTimeout}
	stopReading := func() { source.interrupt(0) }
	_, public := protocol.(Public)
	st := &session{
		ctx: ctx, server: s, protocol: protocol, public: public, body: source, sender: s.SenderOf(r),
		quota:  admission.NewMetadataQuota(s.metadata, public),
		status: http.StatusAccepted,
	}
	st.decoder = protocol.NewDecoder(r, func(reason string) {
		st.lineRepaired = true
		s.telemetry.count(ctx, s.telemetry.Repairs, reason)
	})
	options := batching.Options{
		Decoder: st.decoder, Pipeline: s.pipeline, Memory: s.batches, FlushInterval: s.limits.FlushInterval,
		OnRefusal: stopReading, OnDelivery: st.countDelivery,
	}
	if isAsync(r) {
		options.Async = s.async
	}
	st.batcher = batching.NewBatcher(ctx, options)
	st.claim = s.longLines.NewClaim(stopReading, st.batcher.Flush)
	return st
}

// isAsync takes a value that is no boolean as false, as APM Server does.
func isAsync(r *http.Request) bool {
	async, err := strconv.ParseBool(r.URL.Query().Get("async"))
	return err == nil && async
}

// run reads and delivers the stream, and returns what ended the request's body, if anything did.
func (st *session) run(length int64) (bodyErr error) {
	source, release := ndjson.ReadAhead(st.body, length)
	defer release()
	lines := ndjson.NewReader(source, st.server.limits.MaxEventSize)
	lines.LimitLongLines(st.claim)
	allowance := discardAllowance
	if st.public {
		allowance = publicDiscardAllowance
	}
	lines.LimitDiscards(func() int64 { return st.body.received }, allowance)
	defer lines.Close()
	defer st.quota.Release()
	defer st.batcher.Release()
	stopWatching := context.AfterFunc(st.server.stopping, func() { st.body.interrupt(shutdownGrace) })
	defer stopWatching()
	defer st.body.close() //nolint:errcheck // for a panic; the call below has the result

	readErr := st.read(lines)
	bodyErr = st.body.close()
	accepted, refusal := st.batcher.Finish()
	st.answer.Accepted = accepted
	switch {
	case errors.Is(refusal, batching.ErrQueueFull):
		st.fail(http.StatusServiceUnavailable, reasonQueueFull, refusal.Error(), nil)
	case errors.Is(refusal, admission.ErrTimeout), refusal == nil && errors.Is(readErr, admission.ErrTimeout):
		message := fmt.Sprintf("the server is overloaded: %s in %s (max_in_flight_bytes, in_flight_timeout)", admission.ErrTimeout, st.server.limits.InFlightTimeout)
		st.fail(http.StatusServiceUnavailable, ReasonOverloaded, atLine(lines.Line(), message), nil)
	case errors.Is(refusal, admission.ErrTooManyWaiting):
		message := fmt.Sprintf("the server is overloaded: %s, and the limit is %d (max_waiting_streams)", admission.ErrTooManyWaiting, st.server.limits.MaxWaitingStreams)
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

// read returns the error that ended reading, or nil if the answer has the cause already or the batcher will give it.
func (st *session) read(lines *ndjson.Reader) error {
	line, err := lines.Next()
	if errors.Is(err, ndjson.ErrLineTooLong) {
		st.failMetadata(lines.Line(), line, tooLong(err))
		return nil
	}
	if err != nil {
		return err
	}
	err = st.reserveKeptLine(line, RoleMetadata)
	if err == nil {
		err = st.decoder.Metadata(line)
	}
	if err == nil {
		st.nameSender()
		return st.readEvents(lines)
	}
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		st.failRefused(lines.Line(), refusal)
	} else {
		st.failMetadata(lines.Line(), line, st.protocol.Explain(line, err))
	}
	return nil
}

func (st *session) readEvents(lines *ndjson.Reader) error {
	stateful, _ := st.protocol.(Stateful)
	for {
		line, err := lines.Next()
		if errors.Is(err, ndjson.ErrLineTooLong) {
			st.refuse(lines.Line(), line, ReasonTooLarge, func() string { return tooLong(err) })
			continue
		}
		if err != nil {
			return err
		}
		if stateful != nil {
			err = st.reserveKeptLine(line, stateful.Role(line))
		}
		st.lineRepaired = false
		if err == nil {
			err = st.batcher.Add(line)
		}
		if err == nil && st.lineRepaired {
			health.Process.Count(st.sender, health.Counts{Repaired: 1}, "")
		}
		if err == nil {
			continue
		}
		if errors.Is(err, batching.ErrStopped) {
			return nil
		}
		if refusal, ok := errors.AsType[*Refusal](err); ok {
			st.failRefused(lines.Line(), refusal)
			return nil
		}
		st.refuse(lines.Line(), line, reasonOf(err), func() string { return st.protocol.Explain(line, err) })
		lines.Discard(len(line))
	}
}

// reserveKeptLine takes memory for a line that the decoder will keep, before it is decoded. Its error is a [Refusal].
func (st *session) reserveKeptLine(line []byte, role Role) error {
	var err error
	switch role {
	case RoleEvent:
		return nil
	case RoleMetadata:
		err = st.quota.Replace(line)
	case RoleRegistration:
		err = st.quota.Register(line)
	}
	st.batcher.SetMetadataSize(st.quota.MetadataSize())
	overQuota, ok := errors.AsType[*admission.MetadataError](err)
	if !ok {
		return err
	}
	status := http.StatusRequestEntityTooLarge
	if overQuota.Temporary {
		status = http.StatusServiceUnavailable
	}
	return &Refusal{Status: status, Reason: reasonMetadataLimit, Message: overQuota.Error()}
}

func (st *session) failRefused(number int, refusal *Refusal) {
	st.fail(refusal.Status, refusal.Reason, atLine(number, refusal.Message), nil)
}

// refuse notes an error that costs one line.
func (st *session) refuse(number int, line []byte, reason string, message func() string) {
	st.server.telemetry.count(st.ctx, st.server.telemetry.RefusedEvents, reason)
	st.status = http.StatusBadRequest
	st.refused++
	problem := ""
	if st.refused <= maxEventErrors {
		problem = atLine(number, message())
		st.answer.Errors = append(st.answer.Errors, newAnswerError(problem, line))
	}
	health.Process.Count(st.sender, health.Counts{Refused: 1}, problem)
}

// fail notes the error that ends the stream.
func (st *session) fail(status int, reason, message string, line []byte) {
	st.server.telemetry.count(st.ctx, st.server.telemetry.FailedStreams, reason)
	problem := message
	if reason == ReasonPipeline {
		problem = "" // countDelivery has noted the cause, which message may hide
	}
	health.Process.Count(st.sender, health.Counts{FailedRequests: 1}, problem)
	st.status = status
	st.answer.Errors = append(st.answer.Errors, newAnswerError(message, line))
}

func (st *session) failMetadata(number int, line []byte, message string) {
	if bytes.Contains(line, []byte("}\r{")) {
		message += "; lines must end in LF or CRLF, not in CR alone"
	}
	st.fail(http.StatusBadRequest, reasonMetadata, atLine(number, message), line)
}

// failReading names the connection's error if there is one, since the decompressor's error is then only a consequence.
func (st *session) failReading(number int, readErr, bodyErr error) {
	status, reason, message := http.StatusBadRequest, ReasonBroken, readErr.Error()
	var tooLarge *http.MaxBytesError
	switch {
	case st.claim.Evicted():
		status, reason = http.StatusRequestTimeout, ReasonSlow
		message = admission.ErrEvicted.Error() + " while other streams waited for its room (max_in_flight_bytes)"
	case errors.Is(readErr, ndjson.ErrCompressionBomb):
		status, reason = http.StatusRequestEntityTooLarge, reasonCompressionBomb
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

func (st *session) write(w http.ResponseWriter, r *http.Request) {
	if len(st.answer.Errors) == 0 && !r.URL.Query().Has("verbose") {
		w.Header().Set("Content-Length", "0") // or a flush would start a chunked answer
		w.WriteHeader(st.status)
		return
	}
	WriteJSON(w, st.status, st.answer)
}

// log tells the operator what the client is told, but for the documents, which may hold personal data.
func (st *session) log(r *http.Request) {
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
