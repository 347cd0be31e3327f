package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"net/netip"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"

	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// ipv6ClientBits is the network that one subscriber gets, and can pick any address from.
const ipv6ClientBits = 64

// rateLimiter has a token bucket for each of the latest client addresses.
type rateLimiter struct {
	config   RateLimitConfig
	exceeded *stream.Refusal

	mu      sync.Mutex
	buckets *simplelru.LRU[netip.Addr, *rate.Limiter]
}

func newRateLimiter(config RateLimitConfig) (*rateLimiter, error) {
	buckets, err := simplelru.NewLRU[netip.Addr, *rate.Limiter](config.Addresses, nil)
	if err != nil {
		return nil, fmt.Errorf("rum.rate_limit.addresses: %w", err)
	}
	return &rateLimiter{config: config, buckets: buckets, exceeded: &stream.Refusal{
		Status: http.StatusTooManyRequests, Reason: "rate_limit",
		Message: fmt.Sprintf("rate limit exceeded: an address may send %d events a second, in bursts of %d (rum.rate_limit)", config.EventsPerSecond, config.Burst),
	}}, nil
}

// bucketOf returns a client's token bucket. Once all buckets are taken, a new address inherits the least recently
// used one with the tokens that are left in it. A refilled one would reward a client for changing its address.
func (l *rateLimiter) bucketOf(client netip.Addr) *rate.Limiter {
	if client.Is6() {
		client = netip.PrefixFrom(client, ipv6ClientBits).Masked().Addr()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket, known := l.buckets.Get(client)
	if known {
		return bucket
	}
	if l.buckets.Len() < l.config.Addresses {
		bucket = rate.NewLimiter(rate.Limit(l.config.EventsPerSecond), l.config.Burst)
	} else {
		_, bucket, _ = l.buckets.RemoveOldest()
	}
	l.buckets.Add(client, bucket)
	return bucket
}
