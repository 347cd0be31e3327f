package cli

import (
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/internal/cli/runner"
	"github.com/spanfold/spanfold/internal/fastgzip"
)

// replaceRun has a runner.Runner do the work of the Collector's root command and of its validate.
func (b Build) replaceRun(root *cobra.Command) {
	flags := &configFlags{build: b}
	flags.takeFrom(root)
	root.RunE = func(cmd *cobra.Command, _ []string) error {
		stopOnSignal(cmd)
		reloads := make(chan os.Signal, 1)
		signal.Notify(reloads, syscall.SIGHUP)
		collector, err := flags.newRunner(cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		collector.Reloads = reloads
		return collector.Run(cmd.Context())
	}
	for _, command := range root.Commands() {
		if command.Name() != "validate" {
			continue
		}
		flags.takeFrom(command)
		command.RunE = func(cmd *cobra.Command, _ []string) error {
			collector, err := flags.newRunner(io.Discard)
			if err != nil {
				return err
			}
			return collector.Validate(cmd.Context())
		}
	}
}

func (f *configFlags) newRunner(out io.Writer) (*runner.Runner, error) {
	factories, err := f.build.Components()
	if err != nil {
		return nil, fmt.Errorf("listing the components: %w", err)
	}
	fastgzip.Install(factories.Exporters)
	runner.InstallHealthCheck(factories.Extensions)
	return &runner.Runner{BuildInfo: f.build.info(), Factories: factories, URIs: f.uris(), Out: out}, nil
}
