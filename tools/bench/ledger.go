package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
)

// ledger counts all that a SQLite file has ever held, while retention deletes from it. It keeps the
// highest count seen for each trace, and for each second in which other records arrived. That is
// exact if it is updated several times within the retention.
type ledger struct {
	path                string
	spans, logs, points map[int64]int
}

func newLedger(p *process) *ledger {
	return &ledger{filepath.Join(p.dir, "spanfold.db"), map[int64]int{}, map[int64]int{}, map[int64]int{}}
}

// update returns what the file holds now.
func (l *ledger) update(ctx context.Context) (now records, err error) {
	db, err := sql.Open("sqlite", "file:"+l.path+"?mode=ro&_pragma=busy_timeout(30000)")
	if err != nil {
		return now, err
	}
	var errs [3]error
	now.spans, errs[0] = countGroups(ctx, db, "spanfold_spans", "trace", l.spans)
	now.logs, errs[1] = countGroups(ctx, db, "spanfold_logs", "arrived_at", l.logs)
	now.points, errs[2] = countGroups(ctx, db, "spanfold_points", "arrived_at", l.points)
	return now, errors.Join(errors.Join(errs[:]...), db.Close())
}

func countGroups(ctx context.Context, db *sql.DB, table, group string, highest map[int64]int) (total int, err error) {
	rows, err := db.QueryContext(ctx, fmt.Sprintf("SELECT %s, count(*) FROM %s GROUP BY 1", group, table))
	if err != nil {
		return 0, err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		var key int64
		var count int
		if err := rows.Scan(&key, &count); err != nil {
			return 0, err
		}
		highest[key], total = max(highest[key], count), total+count
	}
	return total, rows.Err()
}

func (l *ledger) ever() records {
	sum := func(counts map[int64]int) (total int) {
		for _, count := range counts {
			total += count
		}
		return total
	}
	return records{sum(l.spans), sum(l.logs), sum(l.points)}
}

func checkArrival(sent, arrived records) error {
	if sent != arrived {
		return fmt.Errorf("sent %s, but %s arrived", sent, arrived)
	}
	return nil
}
