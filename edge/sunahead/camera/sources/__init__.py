"""One class for each kind of camera. A kind's libraries are imported only when it is chosen."""

import os
import re
from datetime import tzinfo
from pathlib import Path

from sunahead.camera.sources.base import Source
from sunahead.camera.sources.files import FileSource, is_recording
from sunahead.camera.sources.streams import RtspSource, UsbSource
from sunahead.camera.sources.url import CameraUrl
from sunahead.config.camera_settings import CameraSettings
from sunahead.errors import UserError
from sunahead.recordings.recording import open_recording

_PI_CAMERA = re.compile(r"picamera2(?::(\d+))?", re.IGNORECASE)
_USB_CAMERA = re.compile(r"/dev/(video\d+|v4l/.+)")


def make_source(settings: CameraSettings, zone: tzinfo | None = None) -> Source:
    """This touches no camera, file or network; `Source.open` does."""
    if pi_camera := _PI_CAMERA.fullmatch(settings.source):
        from sunahead.camera.sources.pi_camera import PiCameraSource

        return PiCameraSource(settings, int(pi_camera[1] or 0))
    if "://" in settings.source:
        url = CameraUrl.parse(settings.source)
        if url.scheme.startswith("rtsp"):
            return RtspSource(url, settings)
        from sunahead.camera.sources.http import HttpSource

        return HttpSource(url, settings)
    path = Path(settings.source)
    if _USB_CAMERA.fullmatch(settings.source) or _USB_CAMERA.fullmatch(os.path.realpath(path)):
        return UsbSource(path)
    return FileSource(path, settings, zone)


def source_fault(settings: CameraSettings) -> str | None:
    """A mistake in camera.source. A camera that is only absent or switched off gives None."""
    path = Path(settings.source)
    try:
        if isinstance(make_source(settings), FileSource) and is_recording(path, settings):
            open_recording(path, fallback_interval_s=settings.interval_s)
    except UserError as error:
        return str(error)
    except OSError as error:
        return f"Cannot read {path}: {error.strerror}."
    return None
