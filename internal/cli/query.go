package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/spanfold/spanfold/internal/cli/query"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const queryUsage = `Answers a question about the stored data, as a table or as the JSON of the viewer's API.
QUESTION is requests, statistics, calls, logs, errors, services or explain, and takes the
parameters of that route. The range is the last hour, unless range=, from= or to= name another.

Give it the collector's working folder, variables, --config and --set: it reads the database of
the first sql exporter there, and changes nothing. The collector may run, but need not.`

const queryExamples = `  spanfold query statistics range=24h f.service_name=shop by=request_name
  spanfold query requests a.labels.order_id=o-17 'f.duration_ms=>250'
  spanfold query calls by=statement
  spanfold query logs q=timeout severity=warn
  spanfold query explain select=slow f.service_name=shop`

// maxCell is the characters of a table's cell. JSON has the whole text.
const maxCell = 200

func newQueryCommand(build Build) *cobra.Command {
	flags := configFlags{build: build}
	var outputFormat string
	command := &cobra.Command{
		Use:       "query QUESTION [NAME=VALUE ...]",
		Short:     "Searches and sums up requests, calls and logs, and explains slow or failed requests",
		Long:      queryUsage,
		Example:   queryExamples,
		ValidArgs: query.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			asJSON := strings.EqualFold(outputFormat, "json")
			if !asJSON && !strings.EqualFold(outputFormat, "table") {
				return fmt.Errorf("--format is table or json, not %q", outputFormat)
			}
			question, err := query.Parse(args)
			if err != nil {
				return err
			}
			signal := storage.Traces
			if args[0] == "logs" {
				signal = storage.Logs
			}
			answer, err := askDatabase(cmd.Context(), flags, signal, question)
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(answer.JSON)
			}
			return printReport(cmd.OutOrStdout(), cmd.ErrOrStderr(), answer.Report)
		},
	}
	flags.addTo(command)
	command.Flags().StringVar(&outputFormat, "format", "table", "table or json")
	return command
}

func askDatabase(ctx context.Context, flags configFlags, signal storage.Signal, question query.Question) (query.Answer, error) {
	exporters, err := sqlExportersOf(ctx, flags, signal)
	if err != nil {
		return query.Answer{}, err
	}
	if len(exporters) == 0 {
		return query.Answer{}, fmt.Errorf("nowhere to look: no %s pipeline of this configuration has a sql exporter", signal)
	}
	reader, err := backend.OpenClient(string(exporters[0].Database))
	if err != nil {
		return query.Answer{}, err
	}
	answer, err := question.Ask(ctx, reader)
	if errors.Is(err, storage.ErrEmpty) {
		err = fmt.Errorf("%w; run this in the collector's working folder, or set SPANFOLD_DATABASE", err)
	}
	return answer, errors.Join(err, reader.Close())
}

// printReport keeps the notes out of the tables' stream, so that a pipe gets only rows.
func printReport(out, notes io.Writer, report query.Report) error {
	var text strings.Builder
	for _, table := range report.Tables {
		if len(table) == 1 {
			continue
		}
		if text.Len() > 0 {
			text.WriteString("\n")
		}
		columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		for _, row := range table {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = escapeControls(format.Cut(cell, maxCell))
			}
			_, _ = fmt.Fprintln(columns, strings.Join(cells, "\t")) // writing to memory cannot fail
		}
		_ = columns.Flush()
	}
	if text.Len() == 0 {
		report.Notes = append([]string{"Nothing was found."}, report.Notes...)
	}
	_, err := io.WriteString(out, text.String())
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(notes, escapeControls(strings.Join(report.Notes, " ")))
	return err
}
