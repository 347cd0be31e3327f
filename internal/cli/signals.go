package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// duplicateWindow is the time in which a second signal counts as the first. Programs such as
// timeout and make pass on a signal that also goes to their whole process group.
const duplicateWindow = time.Second

// stopOnSignal ends the command's context on Ctrl-C, SIGTERM or one of the others. Call it before any
// port is open, so that no signal ends the process without a shutdown.
func stopOnSignal(cmd *cobra.Command, others ...os.Signal) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, append(others, os.Interrupt, syscall.SIGTERM)...)
	ctx, stop := context.WithCancel(cmd.Context())
	cmd.SetContext(ctx)
	go func() {
		awaitSignals(signals, stop)
		cmd.PrintErrln("spanfold: ended by a second signal, before the shutdown was complete")
		os.Exit(1)
	}()
}

// awaitSignals calls stop at the first signal, and returns at a second one.
func awaitSignals(signals <-chan os.Signal, stop func()) {
	<-signals
	first := time.Now()
	stop()
	for range signals {
		if time.Since(first) >= duplicateWindow {
			return
		}
	}
}
