package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

const rebuildUsage = `Folds the stored spans again with today's log definitions, newest first, so that new
columns and pools get their history and rows that no longer match go.

Give it the collector's working folder, variables, --config and --set: it takes the database,
the definitions and the anonymization key from each sql exporter there. The collector may
keep running. It is safe to interrupt a rebuild and to run it again.`

type rebuildFlags struct {
	configFlags
	pools []string
	since sinceFlag
}

func newRebuildCommand(build Build) *cobra.Command {
	flags := rebuildFlags{configFlags: configFlags{build: build}}
	command := &cobra.Command{
		Use:   "rebuild",
		Short: "Folds the stored spans again with today's log definitions",
		Long:  rebuildUsage,
		Args:  refuseArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			stopOnSignal(cmd)
			return rebuild(cmd.Context(), cmd.OutOrStdout(), flags)
		},
	}
	flags.addTo(command)
	command.Flags().StringArrayVar(&flags.pools, "pool", nil, "only the log definition of this `name`; may be repeated")
	command.Flags().Var(&flags.since, "since", "only requests that started since then, such as\n"+sinceExamples)
	return command
}

// rebuildTarget is a sql exporter with its definitions.
type rebuildTarget struct {
	config      *sqlexporter.Config
	all, chosen []*definition.Pool
}

func rebuild(ctx context.Context, out io.Writer, flags rebuildFlags) error {
	configs, err := sqlExporters(ctx, flags.configFlags)
	if err != nil {
		return err
	}
	if len(configs) == 0 {
		return errors.New("nothing to rebuild: " + noSQLExporter)
	}
	targets, err := choosePools(configs, flags.pools)
	if err != nil {
		return err
	}
	for _, target := range targets {
		if err := target.rebuild(ctx, out, flags.since.Time); err != nil {
			return err
		}
	}
	return nil
}

// choosePools leaves out the exporters that have none of the named pools. No names mean all.
func choosePools(configs []*sqlexporter.Config, names []string) ([]rebuildTarget, error) {
	var targets []rebuildTarget
	var known []string
	for _, config := range configs {
		pools, err := definition.Load(config.Definitions)
		if err != nil {
			return nil, err
		}
		known = append(known, poolNames(pools)...)
		chosen := slices.DeleteFunc(slices.Clone(pools), func(pool *definition.Pool) bool {
			return len(names) > 0 && !containsFold(names, pool.Name)
		})
		if len(chosen) > 0 {
			targets = append(targets, rebuildTarget{config, pools, chosen})
		}
	}
	for _, name := range names {
		if !containsFold(known, name) {
			slices.Sort(known)
			return nil, fmt.Errorf("there is no pool %q; the definitions have: %s", name, strings.Join(slices.Compact(known), ", "))
		}
	}
	return targets, nil
}

func containsFold(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func poolNames(pools []*definition.Pool) []string {
	names := make([]string, len(pools))
	for i, pool := range pools {
		names[i] = pool.Name
	}
	return names
}

func (t rebuildTarget) rebuild(ctx context.Context, out io.Writer, since time.Time) error {
	writer, err := attach(ctx, t.config, t.all)
	if err != nil {
		return err
	}
	display := rebuildDisplay{out: out, pools: poolNames(t.chosen), database: backend.Describe(string(t.config.Database)), since: since}
	err = writer.Rebuild(ctx, storage.RebuildOptions{
		Pools: t.chosen, Since: since,
		OnProgress: func(progress storage.RebuildProgress) { display.show(progress, time.Now()) },
	})
	err = errors.Join(err, writer.Close())
	switch {
	case err == nil:
		display.finish(time.Now())
	case ctx.Err() != nil:
		return fmt.Errorf("interrupted after %d of %d traces, which stay rebuilt; run it again to finish", display.Done, display.Total)
	}
	return err
}
