"""What a known site adds: night, irradiance, watts, and which way the camera faces.

`model.SolarModel` is the only entry. It draws on three groups of modules:

- light: `tabulate` (pvlib), `almanac`, `light`
- geometry: `view`, `view_fit`, `sun_track`, `orientation`, `clock`
- the plant's reference: `reference_learner`, `samples`, `curtailment`, `calibration`, `score`

Directions are unit vectors (east, north, up).
"""
