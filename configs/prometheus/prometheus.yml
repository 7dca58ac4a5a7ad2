global:
  scrape_interval: 1s
  evaluation_interval: 1s
  external_labels:
    docs: file:///opt/vorvel/share/vorvel/docs  # where you keep the manual; each alert's link begins with it

rule_files: [recording.yml, alerts.yml]

scrape_configs:
  - job_name: vorvel
    static_configs:
      - targets: ["127.0.0.1:9401"]  # one for each host: its [metrics] table
