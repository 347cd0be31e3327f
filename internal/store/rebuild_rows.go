package store

import (
	"context"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
)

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
