version: 1
about: The stream stalls with its socket open, briefly and then for longer than the timeout.
steps:
  - {frames: 20, within: 200, expect: [ok, degraded]}
  - {frames: 6, fault: stall, within: 60, expect: stale}
  - {frames: 2, within: 100, expect: [ok, degraded]}
  - {frames: 40, fault: stall, within: 60, expect: stale}
  - {frames: 2, within: 100, expect: [ok, degraded]}
