# PostGIS for Floodmark. Put a password in .env first:
#   echo "FLOODMARK_DB_PASSWORD=$(openssl rand -hex 24)" > .env
# `docker compose up -d` starts the database alone; add `--profile job` for the job and the web
# server. See docs/database.md.
name: floodmark

x-floodmark: &floodmark
  build: .
  profiles: [job]
  restart: unless-stopped
  init: true
  env_file: .env # also FLOODMARK_TOKEN and the webhooks' secrets
  environment:
    FLOODMARK_DATABASE_URL: postgresql://floodmark@db/floodmark
    PGPASSWORD: ${FLOODMARK_DB_PASSWORD:?Set FLOODMARK_DB_PASSWORD in .env}
  depends_on:
    db:
      condition: service_healthy

services:
  db:
    image: postgis/postgis:17-3.5
    restart: unless-stopped
    shm_size: 1gb
    command: postgres -c shared_buffers=256MB -c work_mem=64MB -c maintenance_work_mem=256MB
    environment:
      POSTGRES_DB: floodmark
      POSTGRES_USER: floodmark
      POSTGRES_PASSWORD: ${FLOODMARK_DB_PASSWORD:?Set FLOODMARK_DB_PASSWORD in .env}
    ports:
      - "127.0.0.1:${FLOODMARK_DB_PORT:-5432}:5432"
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the image's first-time set-up answers on the socket before it is done.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, floodmark, --dbname, floodmark]
      interval: 5s
      timeout: 5s
      retries: 12
      start_period: 60s

  job:
    <<: *floodmark
    command: [run, /job/floodmark.toml, --watch]
    volumes:
      - ${FLOODMARK_JOB_FOLDER:-./job}:/job
      - cache:/var/lib/floodmark

  web:
    <<: *floodmark
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:${FLOODMARK_WEB_PORT:-8000}:8000"

volumes:
  database:
  cache:
