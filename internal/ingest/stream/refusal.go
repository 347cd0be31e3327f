package stream

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/spanfold/spanfold/internal/health"
)

// warningsPerMinute bounds each kind of warning that a client can cause.
const warningsPerMinute = 10

// Refusal turns a client away. As a decoder's error it ends the stream; the
// events before it are delivered.
type Refusal struct {
	Status int
	// Reason labels the counter of failed streams.
	Reason  string
	Message string
}

func (r *Refusal) Error() string { return r.Message }

// Forbidden refuses what no credentials would make right.
func Forbidden(message string) *Refusal {
	return &Refusal{Status: http.StatusForbidden, Reason: "forbidden", Message: message}
}

// Refuse answers a request without reading it, counts it and logs it.
func (s *Server) Refuse(w http.ResponseWriter, r *http.Request, refusal *Refusal) {
	s.refuse(w, r, refusal, refusal.Message)
}

func (s *Server) refuse(w http.ResponseWriter, r *http.Request, refusal *Refusal, logged string) {
	s.telemetry.count(r.Context(), s.telemetry.FailedStreams, refusal.Reason)
	health.Process.Count(s.SenderOf(r), health.Counts{FailedRequests: 1}, logged)
	fields := []zap.Field{zap.String("error", cut([]byte(logged), maxMessageSize)), zap.String("path", cut([]byte(r.URL.Path), maxDocumentSize))}
	// Only a caller with wrong credentials is named. Other refused callers are mostly visitors of a web site,
	// whose addresses do not belong in a log.
	if refusal.Status == http.StatusUnauthorized {
		fields = append(fields, zap.String("client", r.RemoteAddr), zap.String("user_agent", cut([]byte(r.UserAgent()), maxDocumentSize)))
	}
	s.clientLog.Warn("A request was refused: "+refusal.Reason, fields...)
	WriteError(w, r, refusal.Message, refusal.Status)
}

// refuseConnection counts and logs a connection that was closed unread.
func (s *Server) refuseConnection() {
	s.telemetry.count(context.Background(), s.telemetry.FailedStreams, ReasonConnections)
	message := fmt.Sprintf("all %d connections are in use (max_connections)", s.limits.MaxConnections)
	health.Process.Count(health.Sender{Receiver: s.settings.ID.String()}, health.Counts{FailedRequests: 1}, message)
	s.clientLog.Warn("A connection was refused", zap.String("error", message))
}

// NewClientLog returns a logger that clients cannot flood. The limit holds for each message text separately.
func NewClientLog(logger *zap.Logger) *zap.Logger {
	return logger.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, warningsPerMinute, 0)
	}))
}
