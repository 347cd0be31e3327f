version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
  settings:
    depguard:
      rules:
        backends-are-opened-by-location:
          files: ["$all", "!**/internal/storage/sqlstore/**", "!**/internal/storage/backend/**", "!**/internal/storage/clickhouse/**"]
          deny:
            - pkg: github.com/spanfold/spanfold/internal/storage/clickhouse
              desc: use the contract in internal/storage, and open it with internal/storage/backend
            - pkg: github.com/spanfold/spanfold/internal/storage/sqlstore
              desc: use the contract in internal/storage, and open it with internal/storage/backend
        sql-stays-in-backends:
          files:
            - "!$test"
            - "!**/internal/storage/sqlstore/**"
            - "!**/internal/storage/storagetest/**"
            - "!**/internal/testutil/**"
            - "!**/internal/cli/demo/**" # the demo's application has a database of its own
            - "!**/tools/**"
          deny:
            - pkg: database/sql
              desc: only a backend runs SQL; add a question to the storage contract
        drivers-stay-in-dialects:
          files:
            - "!$test"
            - "!**/internal/storage/sqlstore/sqlite/**"
            - "!**/internal/storage/sqlstore/postgres/**"
            - "!**/internal/storage/clickhouse/cluster/**"
            - "!**/internal/testutil/**"
            - "!**/internal/cli/demo/**"
            - "!**/tools/**"
          deny:
            - pkg: modernc.org/sqlite
              desc: only internal/storage/sqlstore/sqlite knows this driver
            - pkg: github.com/jackc/pgx
              desc: only internal/storage/sqlstore/postgres knows this driver
            - pkg: github.com/ClickHouse
              desc: only internal/storage/clickhouse/cluster knows this driver
        the-engine-knows-no-dialect:
          files: ["**/internal/storage/sqlstore/**", "!$test", "!**/internal/storage/sqlstore/sqltest/**"]
          deny:
            - pkg: github.com/spanfold/spanfold/internal/storage/sqlstore/sqlite
              desc: go through sqldb.Dialect, its Traits or a named statement
            - pkg: github.com/spanfold/spanfold/internal/storage/sqlstore/postgres
              desc: go through sqldb.Dialect, its Traits or a named statement
        decoders-know-no-server:
          files: ["**/internal/ingest/elastic/**", "**/internal/ingest/apptelemetry/**", "**/internal/ingest/otlpguard/**", "!$test"]
          deny:
            - pkg: github.com/spanfold/spanfold/internal/ingest/stream
              desc: decoders and the server meet in package ingest
        the-server-knows-no-decoder:
          files: ["**/internal/ingest/stream/**"]
          deny:
            - pkg: github.com/spanfold/spanfold/internal/ingest/elastic
              desc: a receiver gives the server its decoder, as a stream.Protocol
            - pkg: github.com/spanfold/spanfold/internal/ingest/apptelemetry
              desc: a receiver gives the server its decoder, as a stream.Protocol
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    generated: strict
    paths:
      - node_modules

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/spanfold/spanfold

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
