package transport

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

const maxAnswerBytes = 1 << 20

// Recording is what the collector wants recorded.
type Recording struct {
	Level           int       `json:"level"`
	PropagationOnly bool      `json:"context_propagation_only"`
	Sessions        []Session `json:"sessions"`
}

// Session raises the level of the contexts with its filter value.
type Session struct {
	ID     string `json:"id"`
	Filter string `json:"filter"`
	Level  int    `json:"level"`
	Until  int64  `json:"until"` // µs since 1970; 0 for no end
}

// Poll asks now and after each interval until ctx ends, and calls apply with each change.
// What an answer leaves out is taken from defaults.
func (c *Client) Poll(ctx context.Context, query url.Values, interval time.Duration, defaults Recording, apply func(Recording)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	etag, server, failing := "", 0, false
	for {
		target := c.URLs[server].JoinPath("apptelemetry/v1/recording")
		target.RawQuery = query.Encode()
		recording := defaults
		changed, err := c.fetch(ctx, target, &etag, &recording)
		switch {
		case changed:
			apply(recording)
		case err != nil:
			server = (server + 1) % len(c.URLs)
			if !failing && ctx.Err() == nil {
				c.Warn(fmt.Errorf("asking for the recording level: %w", err))
			}
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) fetch(ctx context.Context, target *url.URL, etag *string, into *Recording) (changed bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	header := http.Header{}
	if *etag != "" {
		header.Set("If-None-Match", *etag)
	}
	response, err := c.do(ctx, http.MethodGet, target, header, nil)
	if err != nil {
		return false, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusNotModified {
		return false, nil
	}
	if response.StatusCode != http.StatusOK {
		return false, refusal(target, response)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes)).Decode(into); err != nil {
		return false, fmt.Errorf("the answer of %s: %w", target.Redacted(), err)
	}
	*etag = response.Header.Get("ETag")
	return true, nil
}
