# Keep POSTGRES_PASSWORD and TRANCHERY_API_KEYS in .env, as docs/operations.md shows: the volume remembers the first
# password. It goes into a URL, so keep it to letters and digits.

x-tranchery: &tranchery
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on:
    postgres:
      condition: service_healthy

x-database: &database
  TRANCHERY_DATABASE_URL: postgresql://tranchery:${POSTGRES_PASSWORD:?choose a password}@postgres/tranchery

services:
  api:
    <<: *tranchery
    environment:
      <<: *database
      TRANCHERY_API_KEYS: ${TRANCHERY_API_KEYS:?choose name:secret}
      TRANCHERY_RUN_JOBS: "false"
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *tranchery
    command: [tranchery, worker]
    environment: *database
    cpu_shares: 110 # of 1,024: quotes go first. A process's own priority does not count between containers
    healthcheck:
      test: [CMD, "true"] # a worker serves no HTTP; `tranchery_workers` in /metrics counts the live ones
      interval: 5s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: tranchery
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tranchery]
      interval: 2s
      retries: 30

volumes:
  database:
