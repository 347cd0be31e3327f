package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/internal/cli/check"
)

const checkUsage = `Checks files without starting anything, and exits with 1 if one has a fault.

  log definitions   .yaml, .yml or .xml: prints the tables that would result
  packages          a .zip file or a folder with package.xml: prints modules and events
  streams           Elastic APM or app.telemetry NDJSON, plain or gzip: prints counts and repairs
  other folders     the definitions, packages and .ndjson files in them

For a configuration, use spanfold validate --config FILE.`

func newCheckCommand() *cobra.Command {
	var options check.Options
	command := &cobra.Command{
		Use:   "check FILE...",
		Short: "Checks log definitions, packages and NDJSON streams",
		Long:  checkUsage,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) == 0 {
				return errors.New("check takes files or folders, as in: spanfold check definitions")
			}
			return check.Run(cmd.OutOrStdout(), paths, options)
		},
	}
	command.Flags().BoolVar(&options.Strict, "strict", false, "judge Elastic streams as validation: strict does, with no repairs")
	return command
}
