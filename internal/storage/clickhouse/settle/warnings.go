package settle

import (
	"sync"
	"time"

	"go.uber.org/zap"
)

// Warnings logs each message at most once a minute. It is safe for concurrent use.
type Warnings struct {
	logger *zap.Logger
	mu     sync.Mutex
	logged map[string]time.Time
}

// NewWarnings returns one that has logged nothing yet.
func NewWarnings(logger *zap.Logger) *Warnings {
	return &Warnings{logger: logger, logged: map[string]time.Time{}}
}

// Warn logs a message, unless it has lately.
func (w *Warnings) Warn(message string, fields ...zap.Field) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.logged[message]) >= time.Minute {
		w.logged[message] = time.Now()
		w.logger.Warn(message, fields...)
	}
}
