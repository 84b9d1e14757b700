"""Where frames come from, and whether they are kept."""

from pathlib import Path

from pydantic import Field, field_validator

from sunahead.config.section import Section

URL_SCHEMES = ("rtsp", "rtsps", "http", "https")


class CameraSettings(Section):
    source: str = Field(
        default="picamera2",
        min_length=1,
        repr=False,  # a URL may hold a password
        description="picamera2, /dev/video0, an rtsp:// or http:// URL, a video file, a folder, "
        "or a picture that another program keeps rewriting",
    )
    interval_s: float = Field(default=2.0, ge=0.01, le=120, description="Time between frames")
    timeout_s: float | None = Field(
        default=None,
        ge=0.1,
        le=600,
        description="Reconnect after this much silence; 5 s or three intervals if empty",
    )
    exposure_us: int | None = Field(
        default=None,
        ge=1,
        le=1_000_000,
        description="picamera2: a fixed shutter time; it finds its own level if empty",
    )
    gain: float = Field(default=1.0, ge=1, le=16, description="picamera2: the analogue gain")
    verify_tls: bool = Field(
        default=True, description="https and rtsps: false accepts a self-signed certificate"
    )
    follow: bool = Field(
        default=False,
        description="Folder: never play old pictures, only those that another program adds",
    )
    loop: bool = Field(default=False, description="Video or folder: start again at the end")
    speed: float = Field(
        default=1.0, gt=0, le=10_000, description="Seconds of sky a second, for replays"
    )

    @field_validator("source")
    @classmethod
    def _known_scheme(cls, source: str) -> str:
        scheme, is_url, _ = source.strip().partition("://")
        if is_url and scheme.lower() not in URL_SCHEMES:
            raise ValueError(
                "must begin with rtsp://, rtsps://, http:// or https:// if it is a URL"
            )
        return source.strip()

    @property
    def period_s(self) -> float:
        """Wall-clock time between frames."""
        return self.interval_s / self.speed

    @property
    def patience_s(self) -> float:
        return self.timeout_s or max(5.0, 3 * self.period_s)


class RecorderSettings(Section):
    folder: Path | None = Field(default=None, description="Where to record; off when empty")
    quota_mb: float = Field(
        default=1000, ge=1, le=10_000_000, description="The oldest frames go to stay under this"
    )
