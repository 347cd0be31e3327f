package viewerextension

import (
	"math"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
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
	pools := []poolJSON{}
	err := v.reader.Read(r.Context(), func(tx *store.Tx) error {
		catalog, err := query.ReadCatalog(r.Context(), tx)
		if err != nil {
			return err
		}
		for _, pool := range catalog {
			described := poolJSON{Name: pool.Name}
			if described.Oldest, described.Newest, err = pool.Base.Extent(r.Context(), tx); err != nil {
				return err
			}
			for _, table := range pool.Tables() {
				t := poolTableJSON{Name: table.Name, Detail: table.Detail}
				for _, c := range table.Columns {
					t.Columns = append(t.Columns, poolColumnJSON{c.Name, c.Type, c.Unit, c.Dimension, c.Measure.Sum, c.Format, c.ShownAs, c.Categories, c.Anonymized})
				}
				described.Tables = append(described.Tables, t)
			}
			pools = append(pools, described)
		}
		return nil
	})
	if err != nil {
		v.fail(w, r, err)
		return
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
	var s requestSearch
	var found foundRows
	err := v.reader.Read(r.Context(), func(tx *store.Tx) (err error) {
		if s, err = parseRequestSearch(r, tx); err != nil {
			return err
		}
		window := s.Range
		if !s.indexed() {
			if window, err = s.window(r.Context(), tx); err != nil {
				return err
			}
		}
		found, err = s.find(r.Context(), tx, window)
		return err
	})
	if err != nil {
		v.fail(w, r, err)
		return
	}
	answer := requestsJSON{Table: s.Table.Name, Rows: make([]map[string]any, len(found.rows)),
		From: found.searched.From, To: found.searched.To, Complete: found.rest == nil}
	for i, row := range found.rows {
		answer.Rows[i] = make(map[string]any, len(row))
		for at, value := range row {
			if x, ok := value.(float64); ok && (math.IsInf(x, 0) || math.IsNaN(x)) {
				value = nil
			}
			answer.Rows[i][s.Table.Columns[at].Name] = value
		}
	}
	if found.more {
		answer.Next = s.pageLink(s.PageNumber + 1)
	} else if found.rest != nil {
		answer.Next = s.URL.withRange(*found.rest).String()
	}
	writeJSON(w, answer)
}
