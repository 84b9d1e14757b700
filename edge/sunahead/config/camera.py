"""Where frames come from, and whether they are kept."""

from pathlib import Path

from pydantic import Field

from sunahead.config.section import Section


class CameraSettings(Section):
    source: str = Field(
        default="picamera2",
        description="picamera2, /dev/video0, an rtsp:// or http:// URL, a video file or a folder",
    )
    interval_s: float = Field(default=2.0, ge=0.01, le=120, description="Time between frames")
    speed: float = Field(
        default=1.0, gt=0, le=10_000, description="Seconds of sky a second, for replays"
    )


class RecorderSettings(Section):
    folder: Path | None = Field(default=None, description="Where to record; off when empty")
