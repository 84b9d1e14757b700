version: 1
about: The picture turns black. At first that is a fault; when it lasts, it is night.
steps:
  - {frames: 20, within: 200, expect: [ok, degraded]}
  - {frames: 6, fault: black, within: 10, expect: stale, never: night}
  - {frames: 10, fault: black, within: 100, expect: night, never: [ok, degraded]}
  - {frames: 5, within: 200, expect: [ok, degraded]}
