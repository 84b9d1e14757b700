"""The plant: what its reference says, what it will give, and what has been learned of it.

`model.PlantModel` reads as the list of steps. `meter` screens the samples, `holding` tells a limit
from the sky, and `calibration` keeps the readings in sun and shade, with the `shape` of the day.
`follower` forecasts the `change` over the `footprint`, with its `band`. `light` turns the result
into irradiance and watts.
"""
