package apptelemetry

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// maxContextBytes leaves room in a line of 1 MiB for a context's name and attributes.
const maxContextBytes = 896 << 10

// Config describes an application and its way to the collector. Only Name is required.
// A field left at zero is read from the environment variable named beside it, if that is set.
type Config struct {
	// The registration. Together the four should be unique on a host, and stable across restarts.
	Name     string // APPTELEMETRY_NAME
	ID       string // APPTELEMETRY_ID
	TierName string // APPTELEMETRY_TIER_NAME
	TierID   string // APPTELEMETRY_TIER_ID

	Hostname string // APPTELEMETRY_HOSTNAME; the system's by default
	Version  string // APPTELEMETRY_VERSION; the first value of ValueVersion
	// Properties never change, unlike the values of Application.SetValue. See PropertyGUID.
	Properties map[string]string

	// ServerURLs are used in turn, the next after each failure.
	ServerURLs  []string // APPTELEMETRY_SERVER_URLS, with commas; http://localhost:8210
	SecretToken string   // APPTELEMETRY_SECRET_TOKEN

	// DisableSend does everything but talk to a collector.
	DisableSend bool // APPTELEMETRY_DISABLE_SEND
	// ContextPropagationOnly passes traces on, and neither records nor talks to a collector.
	ContextPropagationOnly bool // APPTELEMETRY_CONTEXT_PROPAGATION_ONLY

	// A request to the collector ends at this size on the wire, or after this time.
	RequestBytes int           // APPTELEMETRY_REQUEST_BYTES; 768 KiB
	RequestTime  time.Duration // APPTELEMETRY_REQUEST_TIME; 10s
	// ServerTimeout is how long the collector may take to answer.
	ServerTimeout time.Duration // APPTELEMETRY_SERVER_TIMEOUT; 30s
	// QueueBytes bounds what waits to be sent. Past it, new lines are dropped.
	QueueBytes int // APPTELEMETRY_QUEUE_BYTES; 4 MiB

	PollInterval    time.Duration // APPTELEMETRY_POLL_INTERVAL; 10s
	CounterInterval time.Duration // APPTELEMETRY_COUNTER_INTERVAL; 30s

	// The caps of one context. An event, a block and a call count as one event each. Past a cap, a new
	// event replaces the latest ones of a more detailed level, or else is dropped. Calls rank as LevelLog.
	MaxContextEvents int // APPTELEMETRY_MAX_CONTEXT_EVENTS; 2000
	MaxContextBytes  int // APPTELEMETRY_MAX_CONTEXT_BYTES; 768 KiB, at most 896 KiB

	// Transport reaches the collector, for example with TLS settings of your own. The default honours HTTPS_PROXY.
	Transport http.RoundTripper
	// Logger is warned of lost data. It is slog.Default() if nil.
	Logger *slog.Logger
}

// complete fills the zero fields from the environment and the defaults.
func (c *Config) complete() error {
	hostname, _ := os.Hostname() // optional
	err := errors.Join(
		fill(&c.Name, "NAME", "", parseText),
		fill(&c.ID, "ID", "", parseText),
		fill(&c.TierName, "TIER_NAME", "", parseText),
		fill(&c.TierID, "TIER_ID", "", parseText),
		fill(&c.Hostname, "HOSTNAME", hostname, parseText),
		fill(&c.Version, "VERSION", "", parseText),
		fill(&c.SecretToken, "SECRET_TOKEN", "", parseText),
		fill(&c.DisableSend, "DISABLE_SEND", false, strconv.ParseBool),
		fill(&c.ContextPropagationOnly, "CONTEXT_PROPAGATION_ONLY", false, strconv.ParseBool),
		fillPositive(&c.RequestBytes, "REQUEST_BYTES", 768<<10, strconv.Atoi),
		fillPositive(&c.RequestTime, "REQUEST_TIME", 10*time.Second, time.ParseDuration),
		fillPositive(&c.ServerTimeout, "SERVER_TIMEOUT", 30*time.Second, time.ParseDuration),
		fillPositive(&c.QueueBytes, "QUEUE_BYTES", 4<<20, strconv.Atoi),
		fillPositive(&c.PollInterval, "POLL_INTERVAL", 10*time.Second, time.ParseDuration),
		fillPositive(&c.CounterInterval, "COUNTER_INTERVAL", 30*time.Second, time.ParseDuration),
		fillPositive(&c.MaxContextEvents, "MAX_CONTEXT_EVENTS", 2000, strconv.Atoi),
		fillPositive(&c.MaxContextBytes, "MAX_CONTEXT_BYTES", 768<<10, strconv.Atoi),
	)
	if len(c.ServerURLs) == 0 {
		c.ServerURLs = strings.Split(cmp.Or(environment("SERVER_URLS"), "http://localhost:8210"), ",")
	}
	switch {
	case err != nil:
		return err
	case c.Name == "":
		return errors.New("the application has no name: set Config.Name or APPTELEMETRY_NAME")
	case c.MaxContextBytes > maxContextBytes:
		return fmt.Errorf("MaxContextBytes is %d, and may be %d at most", c.MaxContextBytes, maxContextBytes)
	case len(c.Properties) > maxValues:
		return fmt.Errorf("there are %d properties, and may be %d at most", len(c.Properties), maxValues)
	case strings.ContainsFunc(c.SecretToken, unicode.IsControl):
		return errors.New("the secret token has a control character, such as a line break")
	}
	return nil
}

func (c *Config) parseURLs() ([]*url.URL, error) {
	urls := make([]*url.URL, len(c.ServerURLs))
	for i, text := range c.ServerURLs {
		u, err := url.Parse(strings.TrimSpace(text))
		if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			// Not quoted, since it may hold a password.
			return nil, fmt.Errorf("server URL %d is not of the form http://host:port or https://host:port", i+1)
		}
		urls[i] = u
	}
	return urls, nil
}

func environment(name string) string { return strings.TrimSpace(os.Getenv("APPTELEMETRY_" + name)) }

func parseText(text string) (string, error) { return text, nil }

func fill[T comparable](field *T, name string, fallback T, parse func(string) (T, error)) (err error) {
	var zero T
	if *field != zero {
		return nil
	}
	text := environment(name)
	if text == "" {
		*field = fallback
	} else if *field, err = parse(text); err != nil {
		return fmt.Errorf("APPTELEMETRY_%s: %w", name, err)
	}
	return nil
}

func fillPositive[T int | time.Duration](field *T, name string, fallback T, parse func(string) (T, error)) error {
	err := fill(field, name, fallback, parse)
	if err == nil && *field <= 0 {
		return fmt.Errorf("APPTELEMETRY_%s or its field in Config is %v, and must be positive", name, *field)
	}
	return err
}
