package apptelemetry

import (
	"context"
	"slices"
	"sync/atomic"
	"time"
)

// Level says how detailed an event is. It is recorded if its level is at most the one in force.
type Level uint8

// The levels of app.telemetry.
const (
	LevelLog    Level = 0  // always recorded: what the request overview needs
	LevelNormal Level = 50 // the level in force, unless the collector sets another
	LevelDetail Level = 60
	LevelDebug  Level = 70
)

// LevelOf returns the level in force in the context, which is fixed when that is made.
func LevelOf(ctx context.Context) Level {
	if s := scopeOf(ctx); s != nil {
		return s.request.level
	}
	return LevelLog
}

func levelFrom(number int) Level { return Level(min(max(number, 0), 255)) }

// applyRecording raises the context's level to the permanent one and to its recording sessions'.
func (r *request) applyRecording(now time.Time) {
	recording := r.app.recording.Load()
	r.recorded = !recording.PropagationOnly
	r.level = max(r.level, levelFrom(recording.Level))
	for _, session := range recording.Sessions {
		if session.Filter != r.filter || session.Until != 0 && session.Until <= now.UnixMicro() {
			continue
		}
		r.level = max(r.level, levelFrom(session.Level))
		if len(r.sessions) < maxSessions && !slices.Contains(r.sessions, session.ID) {
			r.sessions = append(r.sessions, session.ID)
		}
	}
}

var gateLevels = [...]Level{LevelLog, LevelNormal, LevelDetail, LevelDebug}

// gates count the open contexts that reach each of gateLevels. While a count is zero, events
// of that level are refused without a search of the context.Context, however deep that is.
type gates [len(gateLevels)]atomic.Int32

func (g *gates) add(level Level, delta int32) {
	for i, gateLevel := range gateLevels {
		if gateLevel <= level {
			g[i].Add(delta)
		}
	}
}

func (g *gates) of(level Level) *atomic.Int32 {
	i := len(gateLevels) - 1
	for gateLevels[i] > level {
		i--
	}
	return &g[i]
}
