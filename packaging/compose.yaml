# Spanfold on PostgreSQL, for this machine only. docs/install.md has the command.
name: spanfold

services:
  spanfold:
    build:
      context: ..
      dockerfile: packaging/Dockerfile
    command:
      - --set=extensions.viewer.endpoint=0.0.0.0:8280
      - --set=extensions.viewer.allowed_hosts=[localhost]
    environment:
      SPANFOLD_DATABASE: postgres://spanfold@postgres/spanfold
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
      SPANFOLD_SECRET_TOKEN: ${SPANFOLD_SECRET_TOKEN:-}
    ports:
      - 127.0.0.1:8200:8200
      - 127.0.0.1:8210:8210
      - 127.0.0.1:4317:4317
      - 127.0.0.1:4318:4318
      - 127.0.0.1:8280:8280
    volumes:
      - spanfold:/var/lib/spanfold
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: spanfold
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=spanfold]
      interval: 2s
      retries: 30

volumes:
  spanfold:
  postgres:
