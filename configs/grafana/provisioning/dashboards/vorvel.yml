apiVersion: 1
providers:
  - name: vorvel
    folder: Vorvel HFT
    type: file
    options: {path: /etc/grafana/dashboards}
