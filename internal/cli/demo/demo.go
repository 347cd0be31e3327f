// Package demo gives a collector something to show: a small shop of HTTP services that use
// the app.telemetry SDK, its customers, recorded traffic of Elastic agents, and some hours of made-up history.
package demo

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spanfold/spanfold/config"
	"github.com/spanfold/spanfold/internal/cli/demo/history"
)

//go:embed files
var files embed.FS

const (
	replayLength   = time.Hour
	replayInterval = time.Minute
	visitInterval  = 1500 * time.Millisecond
	ticketInterval = 5 * time.Second
	// patience bounds each call to the shop or the collector.
	patience = 30 * time.Second
)

// Files are the paths of what a collector needs to know about the shop.
type Files struct {
	Definitions, Package string
}

// Unpack writes the shop's files into a folder.
func Unpack(dir string) (Files, error) {
	content, err := fs.Sub(files, "files")
	if err != nil {
		return Files{}, err
	}
	unpacked := Files{Definitions: filepath.Join(dir, "definitions"), Package: filepath.Join(dir, "package")}
	err = os.CopyFS(dir, content)
	if err != nil {
		return unpacked, err
	}
	return unpacked, os.WriteFile(filepath.Join(unpacked.Definitions, "vitals.yaml"), []byte(config.Vitals), 0o600)
}

// Receiver is a port of the collector.
type Receiver struct {
	URL, Token string
}

// Options say where the demo sends its data, and whom it tells.
type Options struct {
	Elastic, AppTelemetry Receiver
	// Filled is called once, when the collector has the first data of every kind.
	Filled func()
	// Warn is called for a failure after that. The demo goes on.
	Warn func(error)
}

// Run sends data until ctx ends, and returns when the shop has sent its last.
func Run(ctx context.Context, options Options) (err error) {
	shop, err := openShop(options.AppTelemetry)
	if err != nil {
		return fmt.Errorf("opening the shop: %w", err)
	}
	defer func() { err = errors.Join(err, shop.close()) }()
	customers := newCustomers(shop)
	recorded := &recordedAgents{to: options.Elastic, client: shop.client}
	tickets := history.New(time.Now())

	if err := fill(ctx, shop, customers, recorded, tickets); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	options.Filled()

	visits, replays := time.NewTicker(visitInterval), time.NewTicker(replayInterval)
	defer visits.Stop()
	defer replays.Stop()
	ticketSales := time.NewTicker(ticketInterval)
	defer ticketSales.Stop()
	for {
		var failure error
		select {
		case <-ctx.Done():
			return nil
		case <-visits.C:
			failure = customers.send(customers.next())
		case <-replays.C:
			failure = recorded.send(ctx, time.Now())
		case <-ticketSales.C:
			failure = sendTickets(ctx, tickets, recorded)
		}
		if failure != nil && ctx.Err() == nil {
			options.Warn(failure)
		}
	}
}

func fill(ctx context.Context, shop *shop, customers *customers, recorded *recordedAgents, tickets *history.Traffic) error {
	if err := sendTickets(ctx, tickets, recorded); err != nil {
		return err
	}
	var moments []time.Time
	now := time.Now()
	for age := replayLength - replayInterval; age >= 0; age -= replayInterval {
		moments = append(moments, now.Add(-age))
	}
	if err := recorded.send(ctx, moments...); err != nil {
		return err
	}
	if err := customers.rush(ctx); err != nil {
		return err
	}
	return shop.flush(ctx)
}

// sendTickets sends what the ticket seller has done since the last call.
func sendTickets(ctx context.Context, tickets *history.Traffic, agents *recordedAgents) error {
	streams, err := tickets.Streams(time.Now())
	if err != nil {
		return err
	}
	for _, stream := range streams {
		if err := agents.post(ctx, stream); err != nil {
			return fmt.Errorf("sending the ticket seller's history: %w", err)
		}
	}
	return nil
}
