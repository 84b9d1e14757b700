version: 1
about: Pictures keep coming from a dead camera. One has a running clock, then a loop, then a card.
steps:
  - {frames: 30, within: 200, expect: [ok, degraded]}
  - {frames: 6, fault: freeze-with-clock, within: 20, expect: stale}
  - {frames: 15, fault: freeze-with-clock, never: [ok, degraded]}
  - {frames: 40, within: 200, expect: [ok, degraded]}
  - {frames: 25, fault: loop, within: 45, expect: stale}
  - {frames: 20, fault: loop, never: [ok, degraded]}
  - {frames: 5, within: 100, expect: [ok, degraded]}
  - {frames: 6, fault: card, within: 20, expect: stale, flags: bad_frames}
  - {frames: 15, fault: card, never: [ok, degraded, night]}
  - {frames: 2, within: 100, expect: [ok, degraded]}
