package viewerextension

import (
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

type poolJSON struct {
	Name   string          `json:"name"`
	Oldest time.Time       `json:"oldest,omitzero"`
	Newest time.Time       `json:"newest,omitzero"`
	Tables []poolTableJSON `json:"tables"`
}

type poolTableJSON struct {
	Name    string           `json:"name"`
	Detail  bool             `json:"detail"`
	Columns []poolColumnJSON `json:"columns"`
}

type poolColumnJSON struct {
	Name       string             `json:"name"`
	Type       definition.Type    `json:"type"`
	UnitNs     time.Duration      `json:"unit_ns,omitzero"`
	Dimension  bool               `json:"dimension,omitzero"`
	Measure    bool               `json:"measure,omitzero"`
	Format     string             `json:"format,omitzero"`
	ShownAs    definition.Display `json:"shown_as,omitzero"`
	Categories []float64          `json:"categories,omitzero"`
	Anonymized bool               `json:"anonymized,omitzero"`
}

func (v *viewer) poolsAPI(w http.ResponseWriter, r *http.Request) {
	catalog, err := v.reader.Catalog(r.Context())
	if err != nil {
		v.fail(w, r, err)
		return
	}
	pools := []poolJSON{}
	for _, pool := range catalog {
		extent, err := v.reader.Extent(r.Context(), pool.Base)
		if err != nil {
			v.fail(w, r, err)
			return
		}
		described := poolJSON{Name: pool.Name, Oldest: extent.Oldest, Newest: extent.Newest}
		for _, table := range pool.Tables() {
			t := poolTableJSON{Name: table.Name, Detail: table.Detail}
			for _, c := range table.Columns {
				t.Columns = append(t.Columns, poolColumnJSON{c.Name, c.Type, c.Unit, c.Dimension, c.Measure.Sum, c.Format, c.ShownAs, c.Categories, c.Anonymized})
			}
			described.Tables = append(described.Tables, t)
		}
		pools = append(pools, described)
	}
	writeJSON(w, map[string][]poolJSON{"pools": pools})
}

type requestsJSON struct {
	Table string           `json:"table"`
	Rows  []map[string]any `json:"rows"`
	// From and To are the range that was searched, and Complete whether that is all that was asked for.
	From     time.Time `json:"from"`
	To       time.Time `json:"to"`
	Complete bool      `json:"complete"`
	Next     string    `json:"next,omitzero"`
}

func (v *viewer) requestsAPI(w http.ResponseWriter, r *http.Request) {
	var found storage.RowPage
	s, err := parseRequestSearch(r, v.reader)
	if err == nil {
		found, err = v.reader.Rows(r.Context(), s.RowQuery)
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	answer := requestsJSON{Table: s.Table.Name, Rows: make([]map[string]any, len(found.Rows)),
		From: found.Searched.From, To: found.Searched.To, Complete: found.Rest == nil}
	for i, row := range found.Rows {
		answer.Rows[i] = make(map[string]any, len(row))
		for at, value := range row {
			answer.Rows[i][s.Table.Columns[at].Name] = value
		}
	}
	if found.More {
		answer.Next = s.pageLink(s.PageNumber + 1)
	} else if found.Rest != nil {
		answer.Next = s.URL.withRange(*found.Rest).String()
	}
	writeJSON(w, answer)
}
