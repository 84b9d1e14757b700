"""Registers 1 and 2 in words, for the manual and for `sunahead read`."""

from sunahead.status import Flag, Status

STATUS_MEANINGS = {
    Status.STARTING: "Too few frames so far. A forecast takes up to about 15.",
    Status.OK: "The forecast is fresh.",
    Status.DEGRADED: "The forecast is usable, but poorer than usual. The flags say why.",
    Status.NO_SUN: "The sun is out of view, or has not been found yet. Check the camera's aim.",
    Status.NIGHT: "The sky is dark.",
    Status.STALE: "No fresh frame for three intervals. Check the camera and the daemon's log.",
}

FLAG_MEANINGS = {
    Flag.OVER_BUDGET: "Work was shed to keep up with the camera.",
    Flag.FIT_FAILED: "Cloud growth could not be modelled, so clouds are carried unchanged.",
    Flag.SUN_COASTING: "The sun has been hidden for so long that its position is uncertain.",
    Flag.BAD_FRAMES: "The camera recently sent frames that had to be skipped.",
    Flag.SHORT_VIEW: "The camera sees less far upwind than the warning window.",
    Flag.LEARNING: "Few forecasts have been verified yet, so the bands are defaults.",
    Flag.CLOCK_SUSPECT: "The clock disagrees with the sky, so irradiance and watts are withheld.",
    Flag.EXPOSURE_IGNORED: "The camera does not apply the exposure that it is asked for.",
    Flag.REFERENCE_LOST: "The pyranometer or inverter does not answer.",
    Flag.WRITE_FAILED: "Learned state or a recording could not be written.",
    Flag.ONSET_GUESSED: "Shade is a risk, but the time in register 13 is only a guess.",
    Flag.SUN_UNLOCATED: "The sky is overcast and the sun's position is unknown. Shade is forecast.",
    Flag.DOME_OBSTRUCTED: "Something is on the dome, such as drops, condensation or a bird.",
    Flag.CSI_FROM_REFERENCE: "CSI now comes from the pyranometer or inverter, not the picture.",
}
