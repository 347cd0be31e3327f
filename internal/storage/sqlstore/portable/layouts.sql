-- name: save_layout
INSERT INTO spanfold_layouts (table_id, layout) VALUES ($1, $2)
ON CONFLICT (table_id) DO UPDATE SET layout = excluded.layout;
