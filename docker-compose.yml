# SWEEP_TOKEN=... docker compose up --build --detach --scale worker=4
x-common: &common
  build: .
  init: true
  restart: unless-stopped  # workers exit with status 0 when their scheduler dies

x-quiet: &quiet  # Dask's self-monitoring takes a few percent of each core
  DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED: "False"
  DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL: 500ms

x-health: &health
  interval: 15s
  timeout: 10s
  retries: 3
  start_period: 20s

services:
  scheduler:
    <<: *common
    command: dask scheduler --host 0.0.0.0 --port 8786 --dashboard-address 0.0.0.0:8787
    environment: *quiet
    ports:
      - "127.0.0.1:8787:8787"  # the dashboard. Never publish 8786: it runs any code sent to it.
    healthcheck:
      <<: *health
      test: python -c "import httpx; httpx.get('http://127.0.0.1:8787/health', trust_env=False).raise_for_status()"

  worker:
    <<: *common
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-nanny --dashboard-address 127.0.0.1:8788
    environment: *quiet
    depends_on: [scheduler]
    healthcheck:
      <<: *health
      test: python -c "import httpx; httpx.get('http://127.0.0.1:8788/health', trust_env=False).raise_for_status()"

  service:
    <<: *common
    command: sweep serve --data /data --host 0.0.0.0 --port 8000 --scheduler tcp://scheduler:8786
    depends_on: [scheduler]
    environment:
      SWEEP_TOKEN: ${SWEEP_TOKEN:?set SWEEP_TOKEN to a long random secret}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
    healthcheck:
      <<: *health
      test: python -c "import httpx; httpx.get('http://127.0.0.1:8000/health', trust_env=False).raise_for_status()"

volumes:
  data:
