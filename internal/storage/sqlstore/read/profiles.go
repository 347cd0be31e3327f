package read

import (
	"context"
	"database/sql"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Profiles implements [storage.Reader].
func (c *Client) Profiles(ctx context.Context, table *storage.Table, requests []storage.RequestRef) ([]storage.Profile, error) {
	return ask(ctx, c, func(tx *snapshot) ([]storage.Profile, error) {
		keys := make([]scan.RowKey, len(requests))
		for i, ref := range requests {
			keys[i].RequestKey = scan.KeyOf(ref)
		}
		rows, err := fetchRows(ctx, tx, scan.Query{Selection: storage.Selection{Table: table}, TextLimit: storage.ProfileText, Calls: true}, keys)
		if err != nil {
			return nil, err
		}
		roots, err := readRoots(ctx, tx, keys)
		if err != nil {
			return nil, err
		}
		shared, err := readSharedOf(ctx, tx, roots)
		profiles := make([]storage.Profile, len(requests))
		for i, key := range keys {
			profile := storage.Profile{Row: rows[key].Values, Calls: rows[key].Calls, Root: pcommon.NewMap(), Resource: pcommon.NewMap()}
			if root, stored := roots[key.RequestKey]; stored && profile.Row != nil {
				profile.Root, profile.Resource = root.attributes(shared[root.common]), shared[root.resource]
			}
			profiles[i] = profile
		}
		return profiles, err
	})
}

type storedRoot struct {
	resource, common int64
	own              pcommon.Map
}

func (r storedRoot) attributes(common pcommon.Map) pcommon.Map {
	r.own.EnsureCapacity(r.own.Len() + common.Len())
	for key, value := range common.All() {
		value.CopyTo(r.own.PutEmpty(key))
	}
	r.own.RemoveIf(record.IsStack)
	return r.own
}

func readRoots(ctx context.Context, tx *snapshot, requests []scan.RowKey) (map[scan.RequestKey]storedRoot, error) {
	roots := make(map[scan.RequestKey]storedRoot, len(requests))
	for batch := range slices.Chunk(requests, fetchedAtOnce) {
		err := tx.Query(ctx, "select_roots", sqldb.Args{"Requests": batch}, func(rows *sql.Rows) error {
			var key scan.RequestKey
			var root storedRoot
			var parent int64
			var packed sql.RawBytes
			err := rows.Scan(&key.Trace, &key.Span, &parent, &root.resource, &root.common, &packed)
			root.own, _ = tx.Attributes(packing.Expand(nil, packed, readback.SpanID(parent))) // damaged attributes are none
			roots[key] = root
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return roots, nil
}

// readSharedOf returns the attributes of the roots' resources and common sets, by their ids.
func readSharedOf(ctx context.Context, tx *snapshot, roots map[scan.RequestKey]storedRoot) (map[int64]pcommon.Map, error) {
	shared, ids := map[int64]pcommon.Map{}, map[string][]int64{}
	want := func(table string, id int64) {
		if _, known := shared[id]; !known {
			shared[id], ids[table] = pcommon.NewMap(), append(ids[table], id)
		}
	}
	for _, root := range roots {
		want(scan.Resources, root.resource)
		want(scan.AttributeSets, root.common)
	}
	for table, wanted := range ids {
		err := scan.EachShared(ctx, tx.session, table, wanted, func(id int64, document []byte) error {
			shared[id], _ = tx.Attributes(document)
			return nil
		})
		if err != nil {
			return shared, err
		}
	}
	return shared, nil
}
