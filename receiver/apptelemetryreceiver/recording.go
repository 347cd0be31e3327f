package apptelemetryreceiver

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// recording is the answer to an application that asks what to record.
type recording struct {
	Level                  uint8           `json:"level"`
	ContextPropagationOnly bool            `json:"context_propagation_only"`
	Sessions               []activeSession `json:"sessions"`
}

type activeSession struct {
	ID     string `json:"id"`
	Filter string `json:"filter"`
	Level  uint8  `json:"level"`
	Until  int64  `json:"until"` // µs since 1970
}

// sessionSource returns valid sessions, ended or not, in an order that stays
// the same. It is called for every poll, so it must not wait.
type sessionSource func() []Session

// recordingHandler serves a configuration that has been validated.
type recordingHandler struct {
	rules   []ApplicationRule // the most specific last
	sources []sessionSource
	now     func() time.Time
}

func newRecordingHandler(config RecordingConfig) *recordingHandler {
	everyApplication := ApplicationRule{Level: config.Level, ContextPropagationOnly: &config.ContextPropagationOnly}
	rules := append([]ApplicationRule{everyApplication}, config.Applications...)
	slices.SortStableFunc(rules, func(a, b ApplicationRule) int { return specificity(a.Application) - specificity(b.Application) })
	configured := func() []Session { return config.Sessions }
	return &recordingHandler{rules: rules, sources: []sessionSource{configured}, now: time.Now}
}

func specificity(a Application) int {
	return len(slices.DeleteFunc([]Text{a.Name, a.ID, a.TierName, a.TierID}, func(field Text) bool { return field == "" }))
}

func (h *recordingHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	body, err := json.Marshal(h.recordingOf(apppackage.Application{
		Name: query.Get("name"), ID: query.Get("id"), TierName: query.Get("tier_name"), TierID: query.Get("tier_id"),
	}))
	if err != nil {
		stream.WriteError(w, r, err.Error(), http.StatusInternalServerError)
		return
	}
	// A tag from the content is the same on every replica, and changes when a session ends.
	digest := sha256.Sum256(body)
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, digest[:16]))
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(append(body, '\n')))
}

func (h *recordingHandler) recordingOf(application apppackage.Application) recording {
	answer := recording{Sessions: []activeSession{}}
	for _, rule := range h.rules {
		if !rule.Application.pattern().Matches(application) {
			continue
		}
		if rule.Level != "" {
			answer.Level, _ = rule.Level.number()
		}
		if rule.ContextPropagationOnly != nil {
			answer.ContextPropagationOnly = *rule.ContextPropagationOnly
		}
	}
	now := h.now()
	for _, source := range h.sources {
		for _, session := range source() {
			if session.Until.After(now) && session.Application.pattern().Matches(application) {
				level, _ := session.Level.number()
				answer.Sessions = append(answer.Sessions, activeSession{
					ID: string(session.ID), Filter: string(session.Filter), Level: level, Until: session.Until.UnixMicro(),
				})
			}
		}
	}
	return answer
}
