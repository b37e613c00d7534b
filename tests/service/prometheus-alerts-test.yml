# For `promtool test rules`. All is well for nine minutes, and then everything fails.
rule_files: [../../deploy/prometheus-alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'rotorcall_lead{job="rotorcall",instance="a"}', values: 1x9 0x20}
      - {series: 'up{job="rotorcall",instance="a"}', values: 1x9 0x20}
      - {series: 'rotorcall_ready{job="rotorcall",instance="a",check="database"}', values: 1x9 0x20}
      - {series: 'rotorcall_oldest_unassigned_seconds{job="rotorcall",instance="a"}', values: 120x9 901x20}
      - {series: 'rotorcall_oldest_alert_seconds{job="rotorcall",instance="a"}', values: 20x9 301x20}
      - {series: 'rotorcall_attempts_total{job="rotorcall",instance="a",outcome="failed"}', values: 0x4 1x4 2+1x20}
      - {series: 'rotorcall_oldest_delivery_seconds{job="rotorcall",instance="a"}', values: 2x9 301x20}
      - {series: 'rotorcall_deliveries{job="rotorcall",instance="a",state="waiting"}', values: 3x30}
      - {series: 'rotorcall_deliveries{job="rotorcall",instance="a",state="parked"}', values: 0x9 1x20}
      - {series: 'rotorcall_texts_waiting{job="rotorcall",instance="a"}', values: 0x8 1x21}
      - {series: 'rotorcall_disk_free_bytes{job="rotorcall",instance="a",folder="data"}', values: 5e10x9 1e9x20}
      - {series: 'rotorcall_event_loop_lag_seconds_bucket{job="rotorcall",instance="a",le="0.25"}', values: 0+240x9 2360+200x20}
      - {series: 'rotorcall_event_loop_lag_seconds_bucket{job="rotorcall",instance="a",le="0.5"}', values: 0+240x30}
      - {series: 'rotorcall_event_loop_lag_seconds_bucket{job="rotorcall",instance="a",le="+Inf"}', values: 0+240x30}
      - {series: 'process_open_fds{job="rotorcall",instance="a"}', values: 50x9 900x20}
      - {series: 'process_max_fds{job="rotorcall",instance="a"}', values: 1024x30}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 9m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="RotorcallNoLead"}', value: 1}
          - {labels: '{alertname="RotorcallNodeDown"}', value: 1}
          - {labels: '{alertname="RotorcallNotReady"}', value: 1}
          - {labels: '{alertname="RotorcallRequestWaiting"}', value: 1}
          - {labels: '{alertname="RotorcallAlertUnanswered"}', value: 1}
          - {labels: '{alertname="RotorcallCallsFailing"}', value: 1}
          - {labels: '{alertname="RotorcallDeliveriesLate"}', value: 1}
          - {labels: '{alertname="RotorcallDeliveriesParked"}', value: 1}
          - {labels: '{alertname="RotorcallTextsWaiting"}', value: 1}
          - {labels: '{alertname="RotorcallDiskLow"}', value: 1}
          - {labels: '{alertname="RotorcallOverloaded"}', value: 1}
          - {labels: '{alertname="RotorcallDescriptorsLow"}', value: 1}
  - name: No node can be scraped
    interval: 1m
    input_series:
      - {series: 'up{job="rotorcall",instance="a"}', values: 0x5}
    alert_rule_test:
      - alertname: RotorcallNoLead
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: No gateway is placing calls. Tell the coordinators to call providers by hand.}
