apiVersion: 1
providers:
  - name: fairfill
    type: file
    options: {path: /etc/grafana/dashboards}
