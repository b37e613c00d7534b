# Example rules. They expect one center's nodes under the job "rotorcall". The manual's reference explains the metrics.
# "page" should wake somebody; "ticket" can wait for the morning.
groups:
  - name: rotorcall
    rules:
      - alert: RotorcallNoLead
        expr: absent(rotorcall_lead{job="rotorcall"} == 1)
        for: 30s
        labels: {severity: page}
        annotations:
          summary: No gateway is placing calls. Tell the coordinators to call providers by hand.
      - alert: RotorcallNodeDown
        expr: up{job="rotorcall"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: RotorcallNotReady
        expr: rotorcall_ready == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "The {{ $labels.check }} check fails on {{ $labels.instance }}."
      - alert: RotorcallRequestWaiting
        expr: max(rotorcall_oldest_unassigned_seconds) > 900
        labels: {severity: page}
        annotations:
          summary: A request has had no aircraft for 15 minutes. Ring the desk.
      - alert: RotorcallAlertUnanswered
        expr: max(rotorcall_oldest_alert_seconds) > 300
        labels: {severity: page}
        annotations:
          summary: Nobody has acknowledged an alert for 5 minutes. The desk phone may not be ringing.
      - alert: RotorcallDeskPhoneDown
        expr: max(rotorcall_desk_phones_down) > 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: A desk phone cannot be reached, so no alert rings there. Tell the coordinators to watch the console.
      - alert: RotorcallCallsFailing
        expr: sum(increase(rotorcall_attempts_total{outcome="failed"}[15m])) >= 3
        labels: {severity: page}
        annotations:
          summary: Calls are failing on our side. Check the trunk.
      - alert: RotorcallDeliveriesLate
        expr: max(rotorcall_oldest_delivery_seconds) > 300
        labels: {severity: page}
        annotations:
          summary: A message for CAD has waited for 5 minutes. See Deliveries in the console.
      - alert: RotorcallDeliveriesParked
        expr: max(rotorcall_deliveries{state="parked"}) > 0
        labels: {severity: ticket}
        annotations:
          summary: CAD has rejected messages. Mend the cause, and replay them in the console.
      - alert: RotorcallTextsWaiting
        expr: max(rotorcall_texts_waiting) > 0
        for: 2m
        labels: {severity: ticket}
        annotations:
          summary: Twilio is not taking texts.
      - alert: RotorcallDiskLow
        expr: rotorcall_disk_free_bytes < 2e9
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "Under 2 GB is free for {{ $labels.folder }} on {{ $labels.instance }}."
      - alert: RotorcallOverloaded
        expr: histogram_quantile(0.99, rate(rotorcall_event_loop_lag_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} is short of processor time, and calls will feel slow."
      - alert: RotorcallDescriptorsLow
        expr: process_open_fds{job="rotorcall"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} is running out of file descriptors."
