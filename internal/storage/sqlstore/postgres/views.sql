{{/* A statistics view that has grants, or views on it, must stay the same object when its columns change.
     So set_view_aside only sets it aside, and finish_statistics gives it the query of the view that has been
     made in its place. The fixed names keep users' names out of the quoted blocks. */}}

{{define "set_view_aside"}}
DROP VIEW IF EXISTS spanfold_old_view;
ALTER VIEW IF EXISTS {{quote .View}} RENAME TO spanfold_old_view;
DO $$ BEGIN
    -- A query of no table, so that the tables can be made anew.
    IF to_regclass('spanfold_old_view') IS NOT NULL THEN
        EXECUTE (SELECT 'CREATE OR REPLACE VIEW spanfold_old_view AS SELECT '
                        || string_agg(format('NULL::%s AS %I', format_type(atttypid, atttypmod), attname), ', ' ORDER BY attnum)
                 FROM pg_attribute WHERE attrelid = to_regclass('spanfold_old_view'));
    END IF;
END $$;
{{end}}

{{/* A view can only gain columns, and only at its end. Those that the new query lacks are NULL. */}}
{{define "finish_statistics"}}
ALTER TABLE spanfold_chunks_{{.Table}} REPLICA IDENTITY FULL;
ALTER VIEW {{quote .View}} RENAME TO spanfold_new_view;
DO $$
DECLARE
    old_view regclass := to_regclass('spanfold_old_view');
    new_view regclass := to_regclass('spanfold_new_view');
    columns text;
BEGIN
    IF NOT EXISTS (SELECT FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
                   WHERE c.oid = old_view AND coalesce(c.relacl, a.attacl) IS NOT NULL) THEN
        BEGIN
            DROP VIEW IF EXISTS spanfold_old_view;
            RETURN;
        EXCEPTION WHEN dependent_objects_still_exist THEN NULL;
        END;
    END IF;
    SELECT string_agg(format('%s::%s AS %I', coalesce('v.' || quote_ident(n.attname), 'NULL'),
                             format_type(coalesce(o.atttypid, n.atttypid), NULL), coalesce(o.attname, n.attname)),
                      ', ' ORDER BY o.attnum NULLS LAST, n.attnum)
    INTO columns
    FROM (SELECT * FROM pg_attribute WHERE attrelid = old_view) o
    FULL JOIN (SELECT * FROM pg_attribute WHERE attrelid = new_view) n ON n.attname = o.attname;
    EXECUTE format('CREATE OR REPLACE VIEW spanfold_old_view AS SELECT %s FROM (%s) v', columns, rtrim(pg_get_viewdef(new_view), ';'));
    DROP VIEW spanfold_new_view;
    ALTER VIEW spanfold_old_view RENAME TO spanfold_new_view;
END $$;
ALTER VIEW spanfold_new_view RENAME TO {{quote .View}};
{{end}}
