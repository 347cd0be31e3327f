// Package callkeys stores the callees and statements that the calls in rows refer to.
package callkeys

import (
	"bytes"
	"context"
	"database/sql"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// maxKnown bounds the keys that an Encoder or a Decoder remembers from batch to batch.
const maxKnown = 20_000

// Encoder encodes requests' calls, and writes each key once. The zero value is ready. Since it relies
// on what it wrote, it must be replaced after a rollback, and within the lease of a shared record.
type Encoder struct {
	ids map[model.CallKey]record.CallKeyID
	due []dueKey
}

type dueKey struct {
	id record.CallKeyID
	model.CallKey
}

// Encode returns the value of the column spanfold_calls. Call Write in the same transaction.
func (e *Encoder) Encode(calls *model.RequestCalls) []byte { return record.EncodeCalls(calls, e.idOf) }

func (e *Encoder) idOf(key model.CallKey) record.CallKeyID {
	id, known := e.ids[key]
	if known {
		return id
	}
	if e.ids == nil {
		e.ids = map[model.CallKey]record.CallKeyID{}
	}
	stored, id := record.CleanCallKey(key)
	e.ids[key] = id
	e.due = append(e.due, dueKey{id: id, CallKey: stored})
	return id
}

// Write stores the keys that are new since it was last called.
func (e *Encoder) Write(ctx context.Context, s *sqldb.Session) error {
	// By id, so that all writers take their locks in the same order.
	slices.SortFunc(e.due, func(a, b dueKey) int { return bytes.Compare(a.id[:], b.id[:]) })
	var params []sqldb.Params
	for _, key := range slices.CompactFunc(e.due, func(a, b dueKey) bool { return a.id == b.id }) {
		params = append(params, sqldb.Params{key.id[:], time.Now().Unix(), key.Type.String(), key.ToService, key.Callee, key.Statement})
	}
	e.due = nil
	if len(e.ids) > maxKnown {
		e.ids = nil
	}
	return s.RunMany(ctx, "insert_call_keys", params, nil)
}

// Decoder decodes requests' calls. The zero value is ready.
type Decoder struct {
	keys map[record.CallKeyID]model.CallKey
}

// Load reads the keys of the blobs that are to be decoded next.
func (d *Decoder) Load(ctx context.Context, s *sqldb.Session, blobs [][]byte) error {
	if d.keys == nil || len(d.keys) > maxKnown {
		d.keys = map[record.CallKeyID]model.CallKey{}
	}
	var missing []sqldb.Params
	for _, blob := range blobs {
		record.EachCallKeyID(blob, func(id record.CallKeyID) {
			if _, known := d.keys[id]; !known {
				d.keys[id] = model.CallKey{Callee: storage.Other} // stays if someone has deleted the key
				missing = append(missing, sqldb.Params{bytes.Clone(id[:])})
			}
		})
	}
	return s.RunMany(ctx, "select_call_keys", missing, func(rows *sql.Rows) error {
		var stored []byte
		var callType string
		var key model.CallKey
		err := rows.Scan(&stored, &callType, &key.ToService, &key.Callee, &key.Statement)
		for _, known := range []model.CallType{model.Database, model.HTTP, model.Queue, model.RPC} {
			if known.String() == callType {
				key.Type = known
			}
		}
		var id record.CallKeyID
		copy(id[:], stored)
		d.keys[id] = key
		return err
	})
}

// Decode returns nil for a row whose calls are not known: one that has none stored yet, or damaged ones.
func (d *Decoder) Decode(blob []byte) *model.RequestCalls {
	if blob == nil {
		return nil
	}
	calls, err := record.DecodeCalls(blob, func(id record.CallKeyID) model.CallKey { return d.keys[id] })
	if err != nil {
		return nil
	}
	return calls
}
