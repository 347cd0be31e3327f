// Package transport carries the SDK's lines to a collector and its recording settings back.
package transport

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const maxErrorBytes = 512

// Client says where the collectors are and how to talk to them.
type Client struct {
	URLs        []*url.URL
	SecretToken string
	UserAgent   string
	Transport   http.RoundTripper
	// Timeout is how long a collector may take to answer.
	Timeout time.Duration
	// Warn is told of failures, from a background goroutine.
	Warn func(error)
}

// do follows no redirect: it would turn a stream into a GET, and its loss into a success.
func (c *Client) do(ctx context.Context, method string, target *url.URL, header http.Header, body io.Reader) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, target.String(), body)
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.ContentLength = -1
	}
	request.Header = header
	header.Set("User-Agent", c.UserAgent)
	if c.SecretToken != "" {
		header.Set("Authorization", "Bearer "+c.SecretToken)
	}
	client := http.Client{
		Transport:     c.Transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return client.Do(request)
}

func refusal(target *url.URL, response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // the status says enough
	return fmt.Errorf("%s answered %d: %s", target.Redacted(), response.StatusCode, strings.TrimSpace(string(text)))
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// UserAgent gives "product (service version)", without what a header comment cannot hold.
func UserAgent(product, service, version string) string {
	comment := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '(' || r == ')' || r == '\\' {
			return '_'
		}
		return r
	}, strings.TrimSpace(service+" "+version))
	return product + " (" + comment[:min(len(comment), 256)] + ")"
}
