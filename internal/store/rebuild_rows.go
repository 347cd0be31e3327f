package store

import (
	"context"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
)

// foldStored folds spans that were read back. It first scrubs what was stored before its column
// was anonymized, so that the rows are those that the spans would get today.
func (w *writer) foldStored(ctx context.Context, id pcommon.TraceID, stored ptrace.Traces) *fold.Trace {
	work := w.folder.ScrubbingOfTraces(ctx, stored)
	work.Apply(ctx)
	folded := w.folder.NewTrace(id)
	for _, rs := range stored.ResourceSpans().All() {
		for _, ss := range rs.ScopeSpans().All() {
			for _, span := range ss.Spans().All() {
				folded.Add(w.folder.Extract(ctx, rs, ss, span))
			}
		}
	}
	return folded
}

// replaceRows runs insert, which writes all rows of the traces with those keys, and deletes
// the traces' other rows. A row that stays is updated in place, and so keeps its values in
// columns that this process's definitions lack: removed ones, and those of newer definitions.
func (s *session) replaceRows(ctx context.Context, tables map[*definition.Table]*rowTable, keys []int64, insert func() error) error {
	if len(keys) == 0 {
		return insert()
	}
	list := make([]string, len(keys))
	for i, key := range keys {
		list[i] = strconv.FormatInt(key, 10)
	}
	inEachTable := func(template string) error {
		for _, table := range tables {
			text, err := s.render(template, struct {
				ID     int64
				Traces string
			}{table.ID, strings.Join(list, ",")})
			if err == nil {
				err = s.script(ctx, text)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	if err := inEachTable("void_rows"); err != nil {
		return err
	}
	if err := insert(); err != nil {
		return err
	}
	return inEachTable("sweep_rows")
}
