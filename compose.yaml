# The service with a Dask cluster for its simulations:
#   docker compose up --build --scale worker=4
x-spikegap: &spikegap
  build: .
  init: true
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
      SPIKEGAP_DASK_SCHEDULER: tcp://scheduler:8786
      SPIKEGAP_API_KEY: ${SPIKEGAP_API_KEY:-}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["jobs:/data"]
    depends_on: [scheduler]
    stop_grace_period: 40s

  # Dask runs whatever code it is sent, so its port isn't published.
  scheduler:
    <<: *dask
    command: ["scheduler", "--port", "8786", "--no-dashboard"]

  worker:
    <<: *dask
    command: ["worker", "tcp://scheduler:8786", "--nworkers", "1", "--nthreads", "1", "--no-dashboard"]
    depends_on: [scheduler]
    deploy:
      replicas: 2

volumes:
  jobs:
