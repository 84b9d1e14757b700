# Alert rules for Prometheus. List this file under rule_files, and call the scrape job "sunahead".
# docs/registers.md explains each problem, and the board's own page gives its cause and cure.

groups:
  - name: sunahead
    rules:
      - alert: SunaheadDown
        expr: up{job="sunahead"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Check its power and its network."

      - alert: SunaheadFault
        expr: sunahead_problem{problem=~"no_pictures|write_failed|mqtt_lost|relay_fault"} == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has the problem {{ $labels.problem }}. See its page."

      # These come and go with the clouds and the dew, so it is their share of an hour that counts.
      - alert: SunaheadUselessByDay
        expr: >-
          avg_over_time(sunahead_problem{problem!~"no_pictures|write_failed|mqtt_lost|relay_fault"}[1h])
          > 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has the problem {{ $labels.problem }}. See its page."

      # With no site in the config, this is the only sign of a black picture.
      - alert: SunaheadNoForecastForADay
        expr: >-
          max by (job, instance) (max_over_time(sunahead_status{status=~"ok|degraded"}[25h])) == 0
          and on (job, instance) sunahead_healthy offset 25h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has had no forecast for a day. Look at its picture."

      - alert: SunaheadMeterDisagrees
        expr: avg_over_time(sunahead_flag{flag="reference_disagrees"}[1h]) > 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The plant at {{ $labels.instance }} does not give what the sky suggests."

      - alert: SunaheadNotTheRealSky
        expr: sunahead_flag{flag=~"replay|rehearsal"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has been serving a {{ $labels.flag }} for an hour."

      - alert: SunaheadReloadRefused
        expr: sunahead_reload_refused == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its config, and would not start again with it."

      - alert: SunaheadRestarting
        expr: changes(sunahead_process_start_time_seconds[1h]) > 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. See its log."
