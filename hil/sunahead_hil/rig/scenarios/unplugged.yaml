version: 1
about: The camera is missing at the start, comes, goes and comes back.
steps:
  - {frames: 10, fault: disconnect, expect: [starting, stale], never: [ok, degraded]}
  - {frames: 20, within: 200, expect: [ok, degraded]}
  - {frames: 15, fault: disconnect, within: 60, expect: stale}
  - {frames: 2, within: 100, expect: [ok, degraded]}
