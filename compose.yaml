# The service, with PostgreSQL for its jobs and a Dask cluster to run them:
#   docker compose up --build --scale worker=4
x-spikegap: &spikegap
  build: .
  init: true
  # Dask's workers exit when their scheduler restarts, and this brings them back.
  restart: unless-stopped

x-dask: &dask
  <<: *spikegap
  entrypoint: ["dask"]
  # The image's own check asks the service, which these don't run.
  healthcheck:
    disable: true

services:
  api:
    <<: *spikegap
    environment:
      SPIKEGAP_API_KEY: ${SPIKEGAP_API_KEY:-}
      SPIKEGAP_API_KEYS: ${SPIKEGAP_API_KEYS:-}
      SPIKEGAP_DATABASE_URL: postgresql://spikegap@database/spikegap
      PGPASSWORD: &password ${POSTGRES_PASSWORD:-spikegap}
      SPIKEGAP_DASK_SCHEDULER: tcp://scheduler:8786
      # What one worker has for a task: its mem_limit, less 500 MB for the worker itself.
      SPIKEGAP_SIMULATION_MEMORY_MB: "1500"
    ports: ["127.0.0.1:8000:8000"]
    # If this holds jobs from a time without PostgreSQL, copy them over:
    #   docker compose run --rm --entrypoint python api -m service.jobs.copy_ledger
    volumes: ["jobs:/data"]
    depends_on:
      database: {condition: service_healthy}
      scheduler: {condition: service_started}
    stop_grace_period: 40s

  # Its port isn't published, so only these services can reach it.
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: spikegap
      POSTGRES_PASSWORD: *password
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "spikegap"]
      interval: 5s
      retries: 12

  # Dask runs whatever code it is sent, so its port isn't published.
  scheduler:
    <<: *dask
    command: ["scheduler", "--port", "8786", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

  worker:
    <<: *dask
    command: [
      "worker", "tcp://scheduler:8786", "--nworkers", "1", "--nthreads", "1", "--memory-limit", "2GiB",
      "--no-dashboard", "--dashboard-address", "127.0.0.1:0",
    ]
    mem_limit: 2g
    depends_on: [scheduler]
    deploy:
      replicas: 2

volumes:
  jobs:
  database:
