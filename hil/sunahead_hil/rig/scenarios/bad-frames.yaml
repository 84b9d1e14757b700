version: 1
about: Every kind of bad picture among good ones, and then nothing else.
steps:
  - {frames: 20, within: 200, expect: [ok, degraded]}
  - {frames: 6, fault: empty, every: 3, within: 100, expect: [ok, degraded], flags: bad_frames}
  - {frames: 6, fault: cut-off, every: 3, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: garbage, every: 3, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: oversized, every: 3, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: smear, every: 3, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: blank, every: 3, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: black, every: 3, within: 100, expect: [ok, degraded], never: night}
  - {frames: 8, fault: blank, within: 60, expect: stale, flags: bad_frames}
  - {frames: 2, within: 100, expect: [ok, degraded]}
