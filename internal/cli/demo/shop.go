package demo

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"runtime"
	"slices"
	"time"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

const customerHeader = "X-Customer"

// shop is two instances of a storefront, and the catalog and payment services behind them.
type shop struct {
	collector   Receiver
	client      *http.Client // passes on the request that a call is made in, if any
	transport   *http.Transport
	database    *sql.DB
	services    []service // callees first
	storefronts []string  // URLs
}

type service struct {
	app    *apm.Application
	server *http.Server
}

func openShop(collector Receiver) (_ *shop, err error) {
	s := &shop{collector: collector, transport: &http.Transport{}}
	s.client = &http.Client{Transport: apm.RoundTripper(s.transport), Timeout: patience}
	s.database, err = openCatalogDatabase()
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.close())
		}
	}()
	catalogURL, err := s.serve("Catalog", "catalog-1", "1.9.2", func(app *apm.Application) http.Handler { return newCatalog(app, s.database) })
	if err != nil {
		return nil, err
	}
	paymentsURL, err := s.serve("Payments", "payments-1", "3.0.1", newPayments)
	if err != nil {
		return nil, err
	}
	for i, version := range []string{"2.4.0", "2.5.0"} {
		url, err := s.serve("Storefront", fmt.Sprint("web-", i+1), version, func(app *apm.Application) http.Handler {
			return newStorefront(app, s.client, catalogURL, paymentsURL)
		})
		if err != nil {
			return nil, err
		}
		s.storefronts = append(s.storefronts, url)
	}
	return s, nil
}

// serve starts one instance of a tier on a free loopback port, and returns its URL.
func (s *shop) serve(tier, host, version string, routes func(*apm.Application) http.Handler) (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	app, err := apm.Register(apm.Config{
		Name: "Shop", TierName: tier, TierID: host, Hostname: host, Version: version,
		Properties: map[string]string{"environment": "demo"},
		ServerURLs: []string{s.collector.URL}, SecretToken: s.collector.Token, Transport: s.transport,
		// Shorter than the defaults, since someone is watching.
		RequestTime: 2 * time.Second, PollInterval: 2 * time.Second, CounterInterval: 10 * time.Second,
	})
	if err != nil {
		return "", errors.Join(err, listener.Close())
	}
	app.SetValue(apm.ValueInstanceName, host)
	for number := range customerCount {
		app.RegisterFilterValue(customerName(number))
	}
	handler := app.Middleware(routes(app), func(r *http.Request) string { return r.Header.Get(customerHeader) })
	served, goroutines := app.RegisterCounter("shop.requests", "{request}"), app.RegisterGauge("shop.goroutines", "{goroutine}")
	server := &http.Server{ReadHeaderTimeout: patience, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		served.Add(1)
		goroutines.Set(float64(runtime.NumGoroutine()))
		handler.ServeHTTP(w, r)
	})}
	go func() { _ = server.Serve(listener) }() // ends with Shutdown
	s.services = append(s.services, service{app, server})
	return "http://" + listener.Addr().String(), nil
}

func (s *shop) flush(ctx context.Context) error {
	for _, service := range s.services {
		if err := service.app.Flush(ctx); err != nil {
			return fmt.Errorf("sending the shop's requests: %w", err)
		}
	}
	return nil
}

func (s *shop) close() error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	// A server waits five seconds for a connection that was opened and never used.
	s.transport.CloseIdleConnections()
	defer s.transport.CloseIdleConnections()
	var errs []error
	for _, service := range slices.Backward(s.services) {
		errs = append(errs, service.server.Shutdown(ctx))
		_ = service.app.Close(ctx) // the SDK has warned of what it lost
	}
	return errors.Join(append(errs, s.database.Close())...)
}

// work stands for what would take a real shop about that long, such as the way to its database.
func work(typical time.Duration) {
	time.Sleep(typical*2/3 + rand.N(typical*2/3))
}
