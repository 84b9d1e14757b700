version: 1
about: The camera sends one picture again and again, for long enough to be reconnected.
steps:
  - {frames: 20, within: 200, expect: [ok, degraded]}
  - {frames: 15, fault: freeze, every: 5, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: freeze, within: 20, expect: stale}
  - {frames: 35, fault: freeze, never: [ok, degraded]}
  - {frames: 2, within: 100, expect: [ok, degraded]}
