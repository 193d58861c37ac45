# Goes in Grafana's provisioning/datasources folder. The path is a copy of the warehouse; README.md says why.
apiVersion: 1
datasources:
  - name: lpf
    uid: lpf
    type: motherduck-duckdb-datasource
    jsonData:
      path: /srv/lpf/grafana/warehouse.duckdb
