"""Where the picture shows the sun, and how much of its light passes.

`locator.SunLocator` answers the first question: `candidates` and `network` feed `search`, and
`track` chooses over time. `csi.CsiReader` answers the second. All that they know of the site and
the clock is a `prediction`.

A *place* is (x, y) in picture widths, so that both axes have one scale. A *position* is in
fractions of the picture.
"""
