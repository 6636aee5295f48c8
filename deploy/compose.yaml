# Two silos with Redis, Prometheus and Grafana, published on loopback only.
#   export DISTOPT_TOKEN=$(openssl rand -hex 32)
#   docker compose -f deploy/compose.yaml up --build
name: distopt

x-silo: &silo
  build: {context: .., dockerfile: deploy/Dockerfile}
  depends_on:
    redis: {condition: service_healthy}
  volumes: ["store:/store"]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck: {test: [CMD, curl, --fail, --silent, "http://127.0.0.1:8080/health/ready"], interval: 10s, start_period: 60s}
  stop_grace_period: 60s
  restart: unless-stopped

x-settings: &settings
  DISTOPT_REDIS: redis:6379
  DISTOPT_STORE: /store
  DISTOPT_HTTP: "http://*:8080"
  DISTOPT_TOKEN: ${DISTOPT_TOKEN:?Set DISTOPT_TOKEN to a long random text}
  DISTOPT_GATEWAY_PORT: "0"
  # The silo port is open only to this file's network.
  DISTOPT_NO_TLS: "true"

services:
  silo-1:
    <<: *silo
    environment: {<<: *settings, DISTOPT_NAME: silo-1, DISTOPT_ADDRESS: silo-1}
    ports: ["127.0.0.1:8080:8080"]

  silo-2:
    <<: *silo
    environment: {<<: *settings, DISTOPT_NAME: silo-2, DISTOPT_ADDRESS: silo-2}
    ports: ["127.0.0.1:8081:8080"]

  redis:
    image: redis:7.4-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck: {test: [CMD-SHELL, redis-cli ping | grep -q PONG], interval: 2s, retries: 30}
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./monitoring/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      # Anyone on this machine may look; there is no account that could change anything.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/distopt.json
    volumes:
      - ./monitoring/grafana-datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./monitoring/grafana-dashboard.json:/etc/grafana/dashboards/distopt.json:ro
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped

volumes:
  store:
  redis:
  prometheus:
