package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/internal/cli/banner"
	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/demo"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

const demoUsage = `Starts the default collector and the viewer on a temporary database, with a small shop that
uses the app.telemetry SDK, with recorded traffic of Elastic agents, and with three hours of
made-up history that hold a bad deploy, a slow tenant and a failing host.

It listens on 127.0.0.1, on free ports where the usual ones are taken. It ignores SPANFOLD_*
variables and ./definitions. Ctrl-C stops it and removes the database.`

const demoTour = `
The demo is running. Open %s

The tickets-* services have three hours of history, with three faults to find:

  tickets-seats      has become slow. Did a deploy hurt, and how?
  tickets-api        is slow for a few. What do the slow requests have in common?
  tickets-payments   fails at times. What sets the failed requests apart?

Search for order_id=1200 to follow one order and its logs. There is a small shop too:

  Requests     Open a GET /products of Shop/Storefront: it runs one query for each product.
  Statistics   In the pool "shop", compare the values of "payment": invoices are slow.
  Errors       A bank times out, a search names a missing column, a product is sold out.
  Services     Shop is running now; shop-backend and shop-inventory are recorded Elastic agents.
  Recordings   Record customer-1 at level debug, and its next requests have more events.

Ctrl-C stops the demo and removes its database.
`

type demoPort struct {
	key, usual string
}

var demoPorts = []demoPort{
	{"receivers.elastic_intake.endpoint", "127.0.0.1:8200"},
	{"receivers.app_telemetry.endpoint", "127.0.0.1:8210"},
	{"receivers.otlp.protocols.grpc.endpoint", "127.0.0.1:4317"},
	{"receivers.otlp.protocols.http.endpoint", "127.0.0.1:4318"},
	{"extensions.viewer.endpoint", "127.0.0.1:8280"},
}

func newDemoCommand(build Build) *cobra.Command {
	var sets []string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Runs the collector and the viewer with a small shop to look at",
		Long:  demoUsage,
		Args:  refuseArguments,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			stopOnSignal(cmd, syscall.SIGHUP) // so that closing the terminal ends the demo and removes its database
			dir, err := os.MkdirTemp("", "spanfold-demo-")
			if err != nil {
				return fmt.Errorf("making a folder for the demo's database: %w", err)
			}
			defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
			ownSets, err := prepareDemo(dir)
			if err != nil {
				return err
			}
			return runDemo(cmd.Context(), build, cmd.ErrOrStderr(), append(ownSets, sets...))
		},
	}
	command.Flags().StringArrayVar(&sets, "set", nil, setUsage)
	return command
}

// prepareDemo points the default configuration at dir, and returns the keys to set in it.
func prepareDemo(dir string) ([]string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	files, err := demo.Unpack(dir)
	if err != nil {
		return nil, err
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "SPANFOLD_") || strings.HasPrefix(name, "APPTELEMETRY_") {
			err = errors.Join(err, os.Unsetenv(name))
		}
	}
	err = errors.Join(err, os.Setenv("SPANFOLD_DATABASE", filepath.Join(dir, "spanfold.db")), os.Setenv("SPANFOLD_DEFINITIONS", files.Definitions))
	if err != nil {
		return nil, err
	}
	sets, err := chooseDemoPorts(demoPorts)
	return append(sets, "receivers.app_telemetry.packages=["+strconv.Quote(configload.Literal(files.Package))+"]"), err
}

// chooseDemoPorts holds each port until all are chosen, so that none is chosen twice.
func chooseDemoPorts(ports []demoPort) ([]string, error) {
	var sets []string
	for _, port := range ports {
		listener, err := net.Listen("tcp", port.usual)
		if err != nil {
			listener, err = net.Listen("tcp", "127.0.0.1:0")
		}
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }()
		sets = append(sets, port.key+"="+listener.Addr().String())
	}
	return sets, nil
}

// runDemo stops the shop first and the collector second, so that the shop's last requests are stored.
func runDemo(ctx context.Context, build Build, out io.Writer, sets []string) error {
	collectorCtx, stopCollector := context.WithCancel(context.WithoutCancel(ctx))
	defer stopCollector()
	shopCtx, stopShop := context.WithCancel(ctx)
	defer stopShop()

	ready := make(chan settings.Section, 1)
	flags := configFlags{build: build, configs: configload.DefaultURIs(), sets: sets}
	collector, err := flags.newRunner(out)
	if err != nil {
		return err
	}
	collector.Started = ready
	ended := make(chan error, 1)
	go func() {
		ended <- collector.Run(collectorCtx)
		stopShop()
	}()

	select {
	case err := <-ended:
		return err
	case running := <-ready:
		err := demo.Run(shopCtx, demo.Options{
			Elastic:      demoReceiver(running.Sub("receivers::elastic_intake")),
			AppTelemetry: demoReceiver(running.Sub("receivers::app_telemetry")),
			Filled:       func() { _, _ = fmt.Fprintf(out, demoTour, banner.URL(running.Sub("extensions::viewer"))) },
			Warn:         func(err error) { _, _ = fmt.Fprintln(out, "spanfold demo:", err) },
		})
		stopCollector()
		return errors.Join(err, <-ended)
	}
}

func demoReceiver(receiver settings.Section) demo.Receiver {
	return demo.Receiver{URL: banner.URL(receiver), Token: receiver.AsWritten().Text("secret_token")}
}
