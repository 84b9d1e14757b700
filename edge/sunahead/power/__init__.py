"""The plant: what its reference says, what it will give, and what has been learned of it.

`model.PlantModel.update` reads as the list of steps. `screen` gives each reading its state, and
`calibration` learns the readings in sun and in shade. `nowcast` forecasts from the reading, with
a `regression` on the camera's view of the `footprint`, and with the `quantile_network`. The result
is a `distribution`, which `quantities` turns into irradiance and watts.
"""
