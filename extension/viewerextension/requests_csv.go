package viewerextension

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"strings"

	"github.com/spanfold/spanfold/internal/store"
)

const (
	maxCSVRows  = 100_000
	maxCSVBytes = 64 << 20
)

var errCSVFull = errors.New("the file is full")

// requestsCSV searches the whole range. The file is made in memory, so that a slow
// download keeps no transaction open and a failure never passes for a short file.
func (v *viewer) requestsCSV(w http.ResponseWriter, r *http.Request) {
	var file bytes.Buffer
	out := csv.NewWriter(&file)
	var name string
	rows := 0
	err := v.reader.Read(r.Context(), func(tx *store.Tx) error {
		s, err := parseRequestSearch(r, tx)
		if err != nil {
			return err
		}
		name, s.Page.Offset, s.Page.Limit = s.Table.Name, 0, maxCSVRows+1
		fields := make([]string, len(s.Table.Columns))
		for i, column := range s.Table.Columns {
			fields[i] = csvField(column.Name)
		}
		if err := out.Write(fields); err != nil {
			return err
		}
		return s.Each(r.Context(), tx, s.Page, func(row []any) error {
			if rows == maxCSVRows || file.Len() > maxCSVBytes {
				return errCSVFull
			}
			rows++
			for i, value := range row {
				fields[i] = csvField(value)
			}
			return out.Write(fields)
		})
	})
	if errors.Is(err, errCSVFull) {
		name = fmt.Sprintf("%s-first-%d-rows", name, rows)
	} else if err != nil {
		v.fail(w, r, err)
		return
	}
	out.Flush()
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name + ".csv"}))
	_, _ = file.WriteTo(w) // fails only when the client has gone
}

// csvField puts an apostrophe before text that a spreadsheet would run as a formula.
func csvField(value any) string {
	text, isText := value.(string)
	if !isText {
		return plainText(value)
	}
	if strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 || strings.IndexAny(text, "\t\r\n") == 0 {
		return "'" + text
	}
	return text
}
