# For `promtool test rules`. Each case lists every alert that fires.
rule_files: [../../deploy/prometheus-alerts.yml]
evaluation_interval: 5m

tests:
  - name: a night, a short outage, some dew, a drill and one restart raise nothing
    interval: 5m
    input_series:
      - {series: 'up{job="sunahead", instance="a"}', values: 1x10 0 1x320}
      - {series: 'sunahead_healthy{job="sunahead", instance="a"}', values: 1x330}
      - {series: 'sunahead_status{job="sunahead", instance="a", status="ok"}', values: 0x140 1x50 0x140}
      - {series: 'sunahead_status{job="sunahead", instance="a", status="degraded"}', values: 0x330}
      - {series: 'sunahead_problem{instance="a", problem="no_pictures"}', values: 0x20 1 1 0x300}
      - {series: 'sunahead_problem{instance="a", problem="camera_blind"}', values: 0x140 1x4 0x180}
      - {series: 'sunahead_flag{instance="a", flag="rehearsal"}', values: 0x30 1x3 0x290}
      - {series: 'sunahead_process_start_time_seconds{instance="a"}', values: 1x10 2x320}
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[27h])
        eval_time: 27h
        exp_samples: []

  - name: each fault fires its alert
    interval: 5m
    input_series:
      - {series: 'up{job="sunahead", instance="off"}', values: 1 0x30}
      - {series: 'up{job="other", instance="not ours"}', values: 0x30}
      - {series: 'sunahead_problem{instance="frozen", problem="no_pictures"}', values: 0 1x30}
      - series: 'sunahead_problem{instance="trees", problem="sun_not_found"}'
        values: 0 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1
      - {series: 'sunahead_flag{instance="snow", flag="reference_disagrees"}', values: 0 1x30}
      - {series: 'sunahead_flag{instance="demo", flag="replay"}', values: 1x30}
      - {series: 'sunahead_flag{instance="new", flag="learning"}', values: 1x30}
      - {series: 'sunahead_reload_refused{instance="typo"}', values: 0 1x30}
      - {series: 'sunahead_process_start_time_seconds{instance="loop"}', values: 0+300x30}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="SunaheadDown", instance="off"}', value: 1}
          - {labels: '{alertname="SunaheadFault", instance="frozen"}', value: 1}
          - {labels: '{alertname="SunaheadUselessByDay", instance="trees"}', value: 1}
          - {labels: '{alertname="SunaheadMeterDisagrees", instance="snow"}', value: 1}
          - {labels: '{alertname="SunaheadNotTheRealSky", instance="demo"}', value: 1}
          - {labels: '{alertname="SunaheadReloadRefused", instance="typo"}', value: 1}
          - {labels: '{alertname="SunaheadRestarting", instance="loop"}', value: 1}
    alert_rule_test:
      - alertname: SunaheadFault
        eval_time: 20m
        exp_alerts:
          - exp_labels: {instance: frozen, problem: no_pictures, severity: critical}
            exp_annotations: {summary: frozen has the problem no_pictures. See its page.}

  - name: a night that never ends fires after a day, and not on the first evening
    interval: 5m
    input_series:
      - {series: 'sunahead_healthy{job="sunahead", instance="black"}', values: 1x330}
      - {series: 'sunahead_status{job="sunahead", instance="black", status="ok"}', values: 0x330}
    promql_expr_test:
      - {expr: count(ALERTS), eval_time: 12h, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 26h
        exp_samples: [{labels: '{alertname="SunaheadNoForecastForADay"}', value: 1}]
