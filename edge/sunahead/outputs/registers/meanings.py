"""The status and the flags in words, for the manual and for `sunahead read`."""

from sunahead.status import Flag, Status

STATUS_MEANINGS = {
    Status.STARTING: "The daemon has just started. A forecast needs up to about 15 frames.",
    Status.OK: "The forecast is fresh.",
    Status.DEGRADED: "The forecast is usable, but poorer than usual. The flags say why.",
    Status.NO_SUN: "The sun is out of view, or has not been found yet. Check the camera's aim.",
    Status.NIGHT: "The sky is dark.",
    Status.STALE: "No fresh frame for three intervals. Check the camera and the daemon's log.",
}

FLAG_MEANINGS = {
    Flag.OVER_BUDGET: "Some work was skipped to keep up with the camera.",
    Flag.FIT_FAILED: "Cloud growth could not be modelled, so clouds are only moved.",
    Flag.SUN_COASTING: "The sun has been hidden for so long that its position is uncertain.",
    Flag.BAD_FRAMES: "The camera recently sent frames that had to be skipped.",
    Flag.SHORT_VIEW: "The camera sees less far ahead (register 8) than the warning window.",
    Flag.LEARNING: "Few forecasts have been checked yet, so the percentiles are defaults.",
    Flag.CLOCK_SUSPECT: "The clock or site disagrees with the sky, so there is no GHI or power.",
    Flag.EXPOSURE_IGNORED: "The camera does not apply the exposure that it is asked for.",
    Flag.REFERENCE_LOST: "The pyranometer or inverter does not answer.",
    Flag.WRITE_FAILED: "The history, the learned state or a recording could not be saved.",
    Flag.ONSET_GUESSED: "Shade is a risk, but the time in register 13 is only a guess.",
    Flag.SUN_UNLOCATED: "The sky is overcast and the sun's position is unknown. Shade is forecast.",
    Flag.DOME_OBSTRUCTED: "Something is on the dome, such as drops, condensation or a bird.",
    Flag.CSI_FROM_REFERENCE: "CSI now comes from the pyranometer or inverter, not the picture.",
    Flag.REFERENCE_DISAGREES: "The pyranometer or inverter reads far from what the config and the "
    "picture lead one to expect.",
    Flag.SUN_OUT_OF_VIEW: "The camera cannot read the sun, so the forecast rests on the cloud "
    "cover, and on the pyranometer or inverter if there is one.",
    Flag.REPLAY: "The frames come from a recording, and not from the sky as it is now.",
    Flag.REHEARSAL: "The values are made up by `sunahead rehearse`, to try what follows them.",
    Flag.MQTT_LOST: "The MQTT broker cannot be reached, so nothing is published.",
    Flag.RELAY_FAULT: "The relay cannot be switched.",
}
