package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// configFlags are the --config and --set of a command.
type configFlags struct {
	build         Build
	configs, sets []string
}

// addTo gives one of Spanfold's subcommands the two flags.
func (f *configFlags) addTo(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.configs, "config", nil, "the collector's configuration `file`; may be repeated")
	command.Flags().StringArrayVar(&f.sets, "set", nil, setUsage)
}

// takeFrom redirects the two flags of one of the Collector's commands, which keeps their values to itself.
func (f *configFlags) takeFrom(command *cobra.Command) {
	own := &cobra.Command{}
	f.addTo(own)
	own.Flags().VisitAll(func(flag *pflag.Flag) { command.Flags().Lookup(flag.Name).Value = flag.Value })
}

// uris are the configurations to merge. Each --set is one more, as the Collector reads it.
func (f *configFlags) uris() []string {
	uris := slices.Clone(f.configs)
	for _, set := range f.sets {
		key, value, _ := strings.Cut(set, "=")
		uris = append(uris, "yaml:"+strings.TrimSpace(strings.ReplaceAll(key, ".", "::"))+": "+strings.TrimSpace(value))
	}
	return uris
}
