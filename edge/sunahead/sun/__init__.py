"""Where the sun is, whether the mount has moved, and how much of the sun's light passes.

`locator.SunLocator` answers the first two questions and `csi.CsiReader` the third.

- In the picture: `candidates` and `network` feed `search`; `track` chooses over time.
- Without a site: `daily_path` repeats yesterday's track.
- With a site: `ephemeris` joins the `almanac`, the camera's `orientation` and the `clock` check.

A *place* is (x, y) in picture widths, so that both axes have one scale. A *position* is in
fractions of the picture. A *direction* is a unit vector (east, north, up).
"""
