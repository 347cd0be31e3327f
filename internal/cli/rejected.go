package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

const rejectedUsage = `A span, log record or data point that the database refused while it took other data is
kept as rejected. List such records, mend the cause, and send them again.

Give these commands the collector's working folder, variables, --config and --set. The
collector may keep running.`

// rejectedPage is how many records are read at once. One record may be megabytes.
const rejectedPage = 100

func newRejectedCommand(build Build) *cobra.Command {
	command := &cobra.Command{
		Use:   "rejected",
		Short: "Lists the records that the database refused, and sends them again",
		Long:  rejectedUsage,
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	command.AddCommand(newRejectedListCommand(build), newRejectedResendCommand(build))
	return command
}

func newRejectedListCommand(build Build) *cobra.Command {
	flags := configFlags{build: build}
	var otlp bool
	command := &cobra.Command{
		Use:   "list",
		Short: "Lists the rejected records, oldest first",
		Args:  refuseArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if otlp {
				return printRejectedOTLP(cmd.Context(), cmd.OutOrStdout(), flags)
			}
			return listRejected(cmd.Context(), cmd.OutOrStdout(), flags)
		},
	}
	flags.addTo(command)
	command.Flags().BoolVar(&otlp, "otlp", false, "print the records themselves, as one line of OTLP/JSON each")
	return command
}

func newRejectedResendCommand(build Build) *cobra.Command {
	flags := configFlags{build: build}
	command := &cobra.Command{
		Use:   "resend [ID...]",
		Short: "Stores the rejected records with these ids, or all of them",
		RunE: func(cmd *cobra.Command, args []string) error {
			var ids []int64
			for _, arg := range args {
				id, err := strconv.ParseInt(arg, 10, 64)
				if err != nil {
					return withHelpHint(cmd, fmt.Sprintf("%q is no id; spanfold rejected list shows them", arg))
				}
				ids = append(ids, id)
			}
			stopOnSignal(cmd)
			return resendRejected(cmd.Context(), cmd.OutOrStdout(), flags, ids)
		},
	}
	flags.addTo(command)
	return command
}

func listRejected(ctx context.Context, out io.Writer, flags configFlags) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	header := "ID\tTIME\tSIGNAL\tSERVICE\tNAME\tCAUSE\n"
	listed := false
	err := eachRejected(ctx, flags, func(_ attachedWriter, r storage.RejectedRecord) error {
		// Quoted, since senders choose these texts and a terminal obeys control characters.
		_, err := fmt.Fprintf(table, "%s%d\t%s\t%s\t%q\t%q\t%q\n", header, r.ID, r.Time.Format(time.RFC3339), r.Signal, r.Service, r.Name, r.Cause)
		header, listed = "", true
		return err
	})
	if err == nil && !listed {
		_, err = fmt.Fprintln(out, "There are no rejected records.")
	}
	return errors.Join(err, table.Flush())
}

func printRejectedOTLP(ctx context.Context, out io.Writer, flags configFlags) error {
	return eachRejected(ctx, flags, func(_ attachedWriter, r storage.RejectedRecord) error {
		line, err := rejection.JSON(r)
		if err != nil {
			return fmt.Errorf("record %d: %w", r.ID, err)
		}
		_, err = fmt.Fprintf(out, "%s\n", line)
		return err
	})
}

func resendRejected(ctx context.Context, out io.Writer, flags configFlags, ids []int64) error {
	var stored int
	var faults []error
	missing := slices.Clone(ids)
	err := eachRejected(ctx, flags, func(s attachedWriter, r storage.RejectedRecord) error {
		if len(ids) > 0 && !slices.Contains(ids, r.ID) {
			return nil
		}
		missing = slices.DeleteFunc(missing, func(id int64) bool { return id == r.ID })
		err := s.Resend(ctx, r)
		switch {
		case err == nil:
			stored++
		case errors.Is(err, storage.ErrRejected):
			faults = append(faults, fmt.Errorf("record %d: %w", r.ID, err))
		default:
			return fmt.Errorf("sending record %d again: %w", r.ID, err)
		}
		return nil
	})
	_, _ = fmt.Fprintf(out, "Stored: %d. Still rejected: %d.\n", stored, len(faults))
	switch {
	case err != nil:
		return err
	case len(faults) > 0:
		return faults[0]
	case len(missing) > 0:
		return fmt.Errorf("there is no rejected record %d", missing[0])
	}
	return nil
}

// eachRejected visits the rejected records of every sql exporter's database.
func eachRejected(ctx context.Context, flags configFlags, visit func(attachedWriter, storage.RejectedRecord) error) error {
	configs, err := sqlExportersOf(ctx, flags, storage.Traces, storage.Logs, storage.Metrics)
	if err != nil {
		return err
	}
	if len(configs) == 0 {
		return errors.New("no pipeline of this configuration has a sql exporter")
	}
	for _, config := range configs {
		pools, err := definition.Load(config.Definitions)
		if err != nil {
			return err
		}
		s, err := attach(ctx, config, pools)
		if err != nil {
			return err
		}
		err = errors.Join(s.eachRejected(ctx, visit), s.Close())
		if err != nil {
			return err
		}
	}
	return nil
}

func (s attachedWriter) eachRejected(ctx context.Context, visit func(attachedWriter, storage.RejectedRecord) error) error {
	var after int64
	for {
		page, err := s.Rejected(ctx, after, rejectedPage)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, record := range page {
			err = visit(s, record)
			if err != nil {
				return err
			}
			after = record.ID
		}
	}
}
