package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// rumIntake is what the anonymous routes share.
type rumIntake struct {
	proxies          proxies
	limiter          *rateLimiter
	agents, services allowList
	options          elastic.Options
}

// newRUMIntake returns nil where RUM is off.
func newRUMIntake(config *Config, logger *zap.Logger) (*rumIntake, error) {
	settings := config.RUM.Get()
	if settings == nil {
		return nil, nil
	}
	rum := &rumIntake{
		agents:   allowList{kind: "agent", names: settings.AllowAgents},
		services: allowList{kind: "service", names: settings.AllowServices},
		options:  decoderOptions(config),
	}
	rum.options.Browser, rum.options.Allow = true, rum.allow
	var err error
	rum.proxies, err = parseProxies(config.TrustedProxies)
	if err != nil {
		return nil, err
	}
	rum.limiter, err = newRateLimiter(settings.RateLimit)
	if err != nil {
		return nil, err
	}
	if settings.SourceMaps != "" {
		rum.options.SourceMaps, err = sourcemap.Open(settings.SourceMaps, logger)
		if err != nil {
			return nil, fmt.Errorf("rum.source_maps: %w", err)
		}
	}
	if slices.Contains(settings.AllowOrigins, "*") {
		logger.Warn("Any web page may send RUM events: rum.allow_origins can name yours")
	}
	return rum, nil
}

func (rum *rumIntake) addRoutes(routes map[string]stream.Route, server *stream.Server, config *Config) {
	cors := newCORSPolicy(server, config.RUM.Get())
	route := func(next http.Handler, methods ...string) stream.Route {
		return cors.route(rum.chargeRequest(server, next), methods...)
	}
	events := route(server.Handler(rumProtocol{protocol{rum.options}, rum}), http.MethodPost)
	routes[rumV2Path], routes[rumV3Path] = events, events
	routes[rumAgentConfigPath] = route(newAgentConfigHandler(server, config, isPublicSetting, rum.services), http.MethodGet, http.MethodPost)
}

func rumIsOff(server *stream.Server) stream.Route {
	refusal := stream.Forbidden(`RUM is off: to turn it on, add "rum: {allow_origins: [https://your.site]}" to the elastic_intake receiver`)
	return stream.Route{
		Methods: []string{http.MethodGet, http.MethodPost, http.MethodOptions},
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { server.Refuse(w, r, refusal) }),
	}
}

// chargeRequest counts a request as one event, so that one with no events is not free.
func (rum *rumIntake) chargeRequest(server *stream.Server, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		allowed := rum.limiter.bucketOf(rum.proxies.clientOf(r)).Allow()
		if allowed {
			next.ServeHTTP(w, r)
		} else {
			server.Refuse(w, r, rum.limiter.exceeded)
		}
	})
}

func (rum *rumIntake) allow(agentName, serviceName string) error {
	if refusal := rum.agents.check(agentName); refusal != nil {
		return refusal
	}
	if refusal := rum.services.check(serviceName); refusal != nil {
		return refusal
	}
	return nil
}

// allowList has the agents or services that anonymous callers may speak for. An empty one allows all.
type allowList struct {
	kind  string
	names []string
}

func (l allowList) check(name string) *stream.Refusal {
	if len(l.names) == 0 || slices.Contains(l.names, name) {
		return nil
	}
	return stream.Forbidden(fmt.Sprintf("the %s %.200q is not in rum.allow_%ss", l.kind, name, l.kind))
}

// rumProtocol is the events intake for browsers.
type rumProtocol struct {
	protocol
	rum *rumIntake
}

func (rumProtocol) IsPublic() {}

func (p rumProtocol) NewDecoder(r *http.Request, onRepair func(reason string)) ingest.Decoder {
	options := p.options
	options.OnRepair, options.UserAgent = onRepair, r.UserAgent()
	client := p.rum.proxies.clientOf(r)
	if client.IsValid() {
		options.ClientAddress = client.String()
	}
	return &meteredDecoder{options: options, bucket: p.rum.limiter.bucketOf(client), exceeded: p.rum.limiter.exceeded, prepaid: true}
}

// bytesPerCharge is how many bytes of a line count as one more event. Without it, the default rate would admit
// 300 lines of 1 MiB a second.
const bytesPerCharge = 8 << 10

// meteredDecoder charges for each event, valid or not, and ends the stream when the bucket is empty.
type meteredDecoder struct {
	*elastic.Decoder // nil before the metadata
	options          elastic.Options
	bucket           *rate.Limiter
	exceeded         *stream.Refusal
	prepaid          bool // the request has paid for its first event
}

// Metadata takes the version from the line and not from the path, as APM Server does:
// behind a proxy, the path is the proxy's choice.
func (d *meteredDecoder) Metadata(line []byte) error {
	d.options.V3 = elastic.IsVersion3(line)
	d.Decoder = elastic.NewDecoder(d.options)
	d.chargeAfterwards(len(line) / bytesPerCharge)
	return d.Decoder.Metadata(line)
}

func (d *meteredDecoder) Event(line []byte) error {
	allowed := d.prepaid || d.bucket.Allow()
	if !allowed {
		return d.exceeded
	}
	d.prepaid = false
	err := d.Decoder.Event(line)
	d.chargeAfterwards(max(d.EventsInLine()-1, len(line)/bytesPerCharge)) // nested events are known only now
	return err
}

// chargeAfterwards takes tokens even if the bucket is empty, so that the client's next events must wait for them.
func (d *meteredDecoder) chargeAfterwards(events int) {
	for ; events > 0; events -= d.bucket.Burst() {
		d.bucket.ReserveN(time.Now(), min(events, d.bucket.Burst()))
	}
}
