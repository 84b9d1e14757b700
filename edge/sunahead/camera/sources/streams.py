"""RTSP and USB cameras, through OpenCV."""

import os
import socket
import ssl
from abc import abstractmethod
from pathlib import Path
from urllib.parse import urlsplit

import cv2

from sunahead.camera.sources.base import SILENCE_FAULT, TLS_FAULT, CameraFault, Shot, Source
from sunahead.camera.sources.url import CameraUrl
from sunahead.config.camera_settings import CameraSettings
from sunahead.pictures.ffmpeg import open_video, retrieve, set_tls_verification

_RTSPS_PORT = 322
_USB_REQUEST = {
    cv2.CAP_PROP_FOURCC: int.from_bytes(b"MJPG", "little"),
    # The driver picks the nearest mode. Small modes are often a crop of the sensor.
    cv2.CAP_PROP_FRAME_WIDTH: 1280,
    cv2.CAP_PROP_FRAME_HEIGHT: 960,
    cv2.CAP_PROP_FPS: 5,
}


class _Stream(Source):
    streaming = True
    _video: cv2.VideoCapture | None = None

    def __init__(self, name: str) -> None:
        self._name = name

    @abstractmethod
    def _connect(self) -> cv2.VideoCapture: ...

    def open(self) -> None:
        self._video = self._connect()

    def advance(self) -> bool:
        if self._video is None or not self._video.grab():
            raise CameraFault(f"{self._name} has stopped sending. Check its power and cable.")
        return True

    def shot(self) -> Shot:
        assert self._video is not None
        return Shot(retrieve(self._video))

    def close(self) -> None:
        video, self._video = self._video, None
        if video is not None:
            video.release()


class RtspSource(_Stream):
    video = True

    def __init__(self, url: CameraUrl, settings: CameraSettings) -> None:
        super().__init__(f"The camera at {url.host}")
        self._url = url
        self._timeout_s = settings.patience_s
        self._verify_tls = settings.verify_tls

    def _connect(self) -> cv2.VideoCapture:
        if self._url.scheme == "rtsps":
            set_tls_verification(self._verify_tls)
            if self._verify_tls:
                self._check_certificate()
        video = open_video(self._url.with_login, self._timeout_s)
        if not video.isOpened():
            raise CameraFault(
                f"{self._name} gives no RTSP stream. Check that it is on, and check the path, "
                "user and password in camera.source."
            )
        return video

    def _check_certificate(self) -> None:
        """An old FFmpeg checks nothing, and a new one does not say why it failed."""
        place = urlsplit(self._url.without_login)
        context = ssl.create_default_context()
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # It refuses most home-made authorities.
        try:
            address = place.hostname, place.port or _RTSPS_PORT
            with socket.create_connection(address, self._timeout_s) as connection:
                context.wrap_socket(connection, server_hostname=place.hostname).close()
        except ssl.SSLError:
            raise CameraFault(f"{self._name} {TLS_FAULT}") from None
        except OSError:
            raise CameraFault(f"{self._name} {SILENCE_FAULT}") from None


class UsbSource(_Stream):
    def __init__(self, device: Path) -> None:
        super().__init__(f"The camera {device}")
        self._device = device

    def _connect(self) -> cv2.VideoCapture:
        if not self._device.exists():
            raise CameraFault(f"{self._device} does not exist. Plug the camera in.")
        if not os.access(self._device, os.R_OK | os.W_OK):
            raise CameraFault(f"{self._device} may not be opened. Add the user to the group video.")
        video = cv2.VideoCapture(str(self._device.resolve()), cv2.CAP_V4L2)
        if not video.isOpened():
            raise CameraFault(
                f"{self._device} is busy or is not a camera. `v4l2-ctl --list-devices` lists them; "
                "for a ribbon-cable camera, set camera.source to picamera2."
            )
        for setting, value in _USB_REQUEST.items():
            video.set(setting, value)
        return video
