"""The Raspberry Pi camera in the loop, on a machine that has none.

The real picamera2 runs over `libcamera`, a stand-in that drives a simulated `camera_module`.
`stack` puts the two in place. `day` takes the unmodified daemon through a day on them, and
`metering` measures what the choice of exposure does to the forecast.
"""
