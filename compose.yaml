# Untested: this file has never been run by a container engine.
#
#   export LU61_API_KEY=$(openssl rand -hex 32)
#   docker compose up --build
#   curl localhost:8061/v1/services/echo -H "Authorization: Bearer $LU61_API_KEY" --json '{"records":["HI"]}'
services:
  gateway:
    build: .
    # For a real host, leave out --simulate and mount your own configuration.
    command: [serve, --simulate, --data-dir, /data, --redis, 'redis://redis:6379']
    environment:
      LU61_API_KEY: ${LU61_API_KEY:?give a key of at least 16 characters}
    ports: ['127.0.0.1:8061:8061']
    volumes: ['./examples/docker:/config:ro', 'gateway:/data']
    depends_on: [redis]
    init: true
    stop_grace_period: 20s # longer than limits.drainTimeout
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8061/healthz').then(({ ok }) => process.exit(+!ok))"]

  redis:
    image: redis:7
    command: [redis-server, --appendonly, 'yes', --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ['redis:/data']

volumes:
  gateway:
  redis:
