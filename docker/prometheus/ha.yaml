global: {scrape_interval: 5s, evaluation_interval: 15s}
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: fairfill
    static_configs: [{targets: ["replica1:7451", "replica2:7451", "replica3:7451"]}]
