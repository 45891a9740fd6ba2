# One fairfilld with Prometheus and Grafana. In this folder: docker compose up
#
# Nobody is authenticated, so every port is published on loopback alone.
services:
  fairfill:
    image: ${FAIRFILL_IMAGE:-fairfill}
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [--insecure]
    environment:
      FAIRFILL_HTTP_ALLOWED_HOSTS: ${HTTP_ALLOWED_HOSTS:-localhost} # Against DNS rebinding.
    ports:
      - 127.0.0.1:${GRPC_PORT:-7450}:7450
      - 127.0.0.1:${HTTP_PORT:-7451}:7451
    volumes:
      - data:/var/lib/fairfill
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  prometheus:
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    ports:
      - 127.0.0.1:${PROMETHEUS_PORT:-9090}:9090
    volumes:
      - ./prometheus/single.yaml:/etc/prometheus/prometheus.yml:ro
      - ../monitoring/prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.1}
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fairfill.json
    ports:
      - 127.0.0.1:${GRAFANA_PORT:-3000}:3000
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/fairfill.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/fairfill.yaml:ro
      - ../monitoring/grafana/fairfill.json:/etc/grafana/dashboards/fairfill.json:ro
      - grafana:/var/lib/grafana
    restart: unless-stopped

volumes:
  data:
  prometheus:
  grafana:
