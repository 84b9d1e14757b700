"""Where the sun is due, and whether the camera has moved or the clock is wrong.

Only `alignment.Alignment` decides between a moved camera and a wrong clock. These modules give it
the evidence:

- `daily_path` predicts the sun from the last days. It needs no site.
- `sun_course` predicts it from the site and the camera's `orientation`, which `camera_fit` finds.
- `clock` detects jumps, and compares the clock's day and night with the picture's.
- `night_lights` tells a lamp or the moon from the sun.

`clear_sky_model` gives the sun and the clear sky from pvlib's tables. `pv_system` gives the watts.

A *direction* is a unit vector (east, north, up). `sun` defines *place* and *position*.
"""
