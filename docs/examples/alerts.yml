# Prometheus alert rules, for a scrape job named "segue".
groups:
  - name: segue
    rules:
      - alert: SegueDown
        expr: up{job="segue"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The control process does not answer."
      - alert: SegueNotForwarding
        expr: segue_dataplane_forwarding == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "The data plane is not forwarding."
      - alert: SeguePortDown
        expr: segue_port_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Port {{ $labels.port }} is down."
      - alert: SegueInterfaceDown
        expr: segue_interface_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Interface {{ $labels.interface }} is down; `segue show interface` says why."
      - alert: SeguePortWarning
        expr: segue_port_warnings > 0 or increase(segue_port_resets_total[10m]) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Port {{ $labels.port }} has a warning or was reset; see `segue show port` and the log."
      - alert: SeguePeerDown
        expr: segue_peer_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.peer }} is down."
      - alert: SeguePoliciesInvalid
        expr: segue_policies{state="invalid"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} policies have no valid path; `segue show policy --where valid=false` says why."
      - alert: SeguePolicyNotInstalled
        expr: segue_policy_valid > segue_policy_installed
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The data plane has not installed the policy of color {{ $labels.color }} to {{ $labels.endpoint }}."
      - alert: SegueOnDemandLimit
        expr: segue_on_demand_policies{state="refused"} > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "On-demand policies are being refused; raise sr-policy.max-on-demand."
      - alert: SegueDropping
        expr: rate(segue_drops_total{reason=~"unreachable|no_neighbor|.*_invalid|tx_full|worker_full|no_buffer|link_down|tap_down|no_service_sid"}[5m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Packets are dropped as {{ $labels.reason }}."
      - alert: SegueMissingPackets
        expr: rate(segue_port_rx_missed_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The workers do not keep up with port {{ $labels.port }}."
      - alert: SegueWorkerBusy
        expr: segue_lcore_busy_ratio > 0.95
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The worker on CPU {{ $labels.cpu }} is hardly ever idle."
      - alert: SegueInstallingSlowly
        expr: min_over_time(segue_pending_changes[2m]) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Changes have been waiting for the data plane for several minutes."
