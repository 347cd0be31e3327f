package read

import (
	"cmp"
	"context"
	"database/sql"
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
)

// Logs implements [storage.Reader].
func (c *Client) Logs(ctx context.Context, query storage.LogQuery) (storage.LogPage, error) {
	return ask(ctx, c, func(tx *snapshot) (page storage.LogPage, err error) {
		// One record over the limit tells whether there are more.
		search := logSearch{tx: tx, query: query, wanted: query.Offset + query.Limit + 1}
		if least := slices.Index(storage.Severities, query.Severity); least >= 0 {
			search.severities = storage.Severities[least:]
		}
		if err := search.run(ctx); err != nil {
			return page, err
		}
		page.More = len(search.found) == search.wanted
		page.Logs, err = readLogEntries(ctx, tx, search.found[min(query.Offset, len(search.found)):min(search.wanted-1, len(search.found))])
		return page, err
	})
}

type foundLog struct{ id, nanoseconds int64 }

// logSearch finds the newest matches of a query.
type logSearch struct {
	tx         *snapshot
	query      storage.LogQuery
	severities []string
	wanted     int
	found      []foundLog
}

func (s *logSearch) run(ctx context.Context) error {
	if s.query.TraceID != "" {
		return s.searchIn(ctx, nil)
	}
	parts, err := index.Logs(ctx, s.tx.session, s.query, s.severities)
	if err != nil {
		return err
	}
	return parts.InOrder(ctx, definition.ColumnStartTime, true, func(ids scan.Keys) (float64, error) {
		err := s.searchIn(ctx, ids)
		if len(s.found) < s.wanted {
			return math.NaN(), err
		}
		return index.Position(storage.TimeValue(time.Unix(0, s.found[s.wanted-1].nanoseconds))), err
	})
}

// searchIn adds the matches among some records, or among those of the query's trace.
func (s *logSearch) searchIn(ctx context.Context, ids scan.Keys) error {
	from, to := s.query.Range.Nanoseconds()
	if len(s.found) == s.wanted {
		from = s.found[s.wanted-1].nanoseconds
	}
	var keys []string
	for _, condition := range s.query.Attributes {
		keys = append(keys, condition.Key)
	}
	args := scan.ByID("spanfold_logs", ids)
	args["Query"], args["Severities"], args["From"], args["To"] = s.query, s.severities, from, to
	var log foundLog
	var body sql.RawBytes
	var documents [4]sql.RawBytes
	err := s.tx.Query(ctx, "select_log_candidates", args, func(rows *sql.Rows) error {
		err := rows.Scan(&log.id, &log.nanoseconds, &body, &documents[0], &documents[1], &documents[2], &documents[3])
		if err != nil || !hasWords(string(body), s.query.Words) {
			return err
		}
		var texts scan.Texts
		for _, document := range documents {
			texts = texts.Add(&s.tx.decoder, document, keys)
		}
		if texts.Pass(s.query.Attributes) {
			s.found = append(s.found, log)
		}
		return nil
	})
	slices.SortFunc(s.found, func(a, b foundLog) int {
		return cmp.Or(cmp.Compare(b.nanoseconds, a.nanoseconds), cmp.Compare(b.id, a.id))
	})
	s.found = s.found[:min(len(s.found), s.wanted)]
	return err
}

func hasWords(text string, words []string) bool {
	missing := slices.Clone(words)
	for word := range storage.Words(text) {
		missing = slices.DeleteFunc(missing, func(wanted string) bool { return wanted == word })
	}
	return len(missing) == 0
}

func readLogEntries(ctx context.Context, tx *snapshot, found []foundLog) ([]storage.LogEntry, error) {
	entries := make([]storage.LogEntry, len(found))
	byID, ids := map[int64]*storage.LogEntry{}, make([]int64, len(found))
	for i, log := range found {
		entries[i].Time = time.Unix(0, log.nanoseconds).UTC()
		byID[log.id], ids[i] = &entries[i], log.id
	}
	args := scan.ByID("spanfold_logs", scan.KeysOf(ids))
	args["MaxBody"] = storage.MaxLogBody
	return entries, tx.Query(ctx, "select_log_entries", args, func(rows *sql.Rows) error {
		var id int64
		var entry storage.LogEntry
		var stored record.StoredLog
		err := rows.Scan(&id, &entry.Service, &entry.Severity, &entry.Body, &entry.TraceID, &entry.SpanID,
			readback.Raw(&stored.Attributes.Own), readback.Raw(&stored.Attributes.Common), readback.Raw(&stored.Attributes.Stack))
		if err != nil {
			return err
		}
		log := plog.NewLogRecord()
		_ = tx.decoder.Log(&stored, log) // a record with damaged attributes still has its body
		entry.Time, entry.Attributes = byID[id].Time, log.Attributes()
		entry.Body = strings.ToValidUTF8(entry.Body[:min(len(entry.Body), storage.MaxLogBody)], "")
		*byID[id] = entry
		return nil
	})
}
