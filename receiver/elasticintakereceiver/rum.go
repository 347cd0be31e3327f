package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"

	"github.com/spanfold/spanfold/internal/ingest/sourcemap"
	"github.com/spanfold/spanfold/internal/intake"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// rumIntake is what the anonymous routes share.
type rumIntake struct {
	proxies          proxies
	limiter          *rateLimiter
	agents, services allowList
	options          intake.Options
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
	if rum.proxies, err = parseProxies(config.TrustedProxies); err != nil {
		return nil, err
	}
	if rum.limiter, err = newRateLimiter(settings.RateLimit); err != nil {
		return nil, err
	}
	if settings.SourceMaps != "" {
		if rum.options.SourceMaps, err = sourcemap.Open(settings.SourceMaps, logger); err != nil {
			return nil, fmt.Errorf("rum.source_maps: %w", err)
		}
	}
	if slices.Contains(settings.AllowOrigins, "*") {
		logger.Warn("Any web page may send RUM events: rum.allow_origins can name yours")
	}
	return rum, nil
}

func (rum *rumIntake) addRoutes(routes map[string]ndjson.Route, server *ndjson.Server, config *Config) {
	cors := newCORSPolicy(server, config.RUM.Get())
	route := func(next http.Handler, methods ...string) ndjson.Route {
		return cors.route(rum.chargeRequest(server, next), methods...)
	}
	events := route(server.Handler(rumProtocol{protocol{rum.options}, rum}), http.MethodPost)
	routes[rumV2Path], routes[rumV3Path] = events, events
	routes[rumAgentConfigPath] = route(newAgentConfigHandler(server, config, isPublicSetting, rum.services), http.MethodGet, http.MethodPost)
}

func rumIsOff(server *ndjson.Server) ndjson.Route {
	refusal := ndjson.Forbidden(`RUM is off: to turn it on, add "rum: {allow_origins: [https://your.site]}" to the elastic_intake receiver`)
	return ndjson.Route{
		Methods: []string{http.MethodGet, http.MethodPost, http.MethodOptions},
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { server.Refuse(w, r, refusal) }),
	}
}

// chargeRequest counts a request as one event, so that one with no events is not free.
func (rum *rumIntake) chargeRequest(server *ndjson.Server, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rum.limiter.bucketOf(rum.proxies.clientOf(r)).Allow() {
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

func (l allowList) check(name string) *ndjson.Refusal {
	if len(l.names) == 0 || slices.Contains(l.names, name) {
		return nil
	}
	return ndjson.Forbidden(fmt.Sprintf("the %s %.200q is not in rum.allow_%ss", l.kind, name, l.kind))
}

// rumProtocol is the events intake for browsers.
type rumProtocol struct {
	protocol
	rum *rumIntake
}

func (rumProtocol) IsPublic() {}

func (p rumProtocol) NewDecoder(r *http.Request, onRepair func(reason string)) ndjson.Decoder {
	options := p.options
	options.OnRepair, options.UserAgent = onRepair, r.UserAgent()
	client := p.rum.proxies.clientOf(r)
	if client.IsValid() {
		options.ClientAddress = client.String()
	}
	return &meteredDecoder{options: options, bucket: p.rum.limiter.bucketOf(client), exceeded: p.rum.limiter.exceeded, prepaid: true}
}

// bytesPerCharge of a line count as one more event, or the rate would admit 300 MiB a second.
const bytesPerCharge = 8 << 10

// meteredDecoder charges for each event, valid or not, and ends the stream when the bucket is empty.
type meteredDecoder struct {
	*intake.Decoder // nil before the metadata
	options         intake.Options
	bucket          *rate.Limiter
	exceeded        *ndjson.Refusal
	prepaid         bool // the request has paid for its first event
}

// Metadata takes the version from the line and not from the path, as APM Server does:
// behind a proxy, the path is the proxy's choice.
func (d *meteredDecoder) Metadata(line []byte) error {
	d.options.V3 = intake.IsVersion3(line)
	d.Decoder = intake.NewDecoder(d.options)
	d.owe(len(line) / bytesPerCharge)
	return d.Decoder.Metadata(line)
}

func (d *meteredDecoder) Event(line []byte) error {
	if !d.prepaid && !d.bucket.Allow() {
		return d.exceeded
	}
	d.prepaid = false
	err := d.Decoder.Event(line)
	d.owe(max(d.EventsInLine()-1, len(line)/bytesPerCharge)) // nested events are known only now
	return err
}

// owe makes a debt, which the client must wait out.
func (d *meteredDecoder) owe(events int) {
	for ; events > 0; events -= d.bucket.Burst() {
		d.bucket.ReserveN(time.Now(), min(events, d.bucket.Burst()))
	}
}
