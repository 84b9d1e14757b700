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
        description="Reconnect if no picture comes for this long. If empty, it is 5 s or three "
        "intervals, whichever is longer",
    )
    exposure_us: int | None = Field(
        default=None,
        ge=1,
        le=1_000_000,
        description="A fixed shutter time for the Pi camera, in microseconds. If empty, sunahead "
        "chooses it",
    )
    gain: float = Field(default=1.0, ge=1, le=16, description="The Pi camera's analogue gain")
    verify_tls: bool = Field(
        default=True,
        description="Check the certificate of an https:// or rtsps:// camera. Set it to false if "
        "the certificate is self-signed",
    )
    follow: bool = Field(
        default=False,
        description="Use only the pictures that are added to a folder, and not those already in it",
    )
    loop: bool = Field(default=False, description="Play a recording again when it ends")
    speed: float = Field(
        default=1.0,
        gt=0,
        le=10_000,
        description="How many times faster than real time a recording plays",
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
    folder: Path | None = Field(
        default=None, description="Where to record frames. If empty, nothing is recorded"
    )
    quota_mb: float = Field(
        default=1000,
        ge=1,
        le=10_000_000,
        description="The most disk space to use. The oldest frames are deleted to make room",
    )
