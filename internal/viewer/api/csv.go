package api

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	maxCSVRows  = 100_000
	maxCSVBytes = 64 << 20
)

var errCSVFull = errors.New("the file is full")

// requestsCSV searches the whole range. The file is made in memory, so that a slow
// download keeps no transaction open and a failure never passes for a short file.
func (h Handler) requestsCSV(w http.ResponseWriter, r *http.Request) error {
	question, err := rowsQuestion(r.Context(), h.Reader, r.URL.Query())
	if err != nil {
		return err
	}
	var file bytes.Buffer
	out := csv.NewWriter(&file)
	name, rows := question.Table.Name, 0
	fields := make([]string, len(question.Table.Columns))
	for i, column := range question.Table.Columns {
		fields[i] = csvField(storage.TextValue(column.Name))
	}
	_ = out.Write(fields) // writing to memory cannot fail
	err = h.Reader.EachRow(r.Context(), question.RowSearch, maxCSVRows+1, func(row storage.Row) error {
		if rows == maxCSVRows || file.Len() > maxCSVBytes {
			return errCSVFull
		}
		rows++
		for i, value := range row {
			fields[i] = csvField(value)
		}
		return out.Write(fields)
	})
	if errors.Is(err, errCSVFull) {
		name = fmt.Sprintf("%s-first-%d-rows", name, rows)
	} else if err != nil {
		return err
	}
	out.Flush()
	w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name + ".csv"}))
	_, _ = file.WriteTo(w) // fails only when the client has gone
	return nil
}

// csvField puts an apostrophe before text that a spreadsheet would run as a formula.
func csvField(value storage.Value) string {
	text := value.String()
	if value.Kind() != definition.Text {
		return text
	}
	if strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 || strings.IndexAny(text, "\t\r\n") == 0 {
		return "'" + text
	}
	return text
}
