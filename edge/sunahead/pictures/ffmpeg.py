"""Opens files and streams with OpenCV's FFmpeg, which is kept quiet.

By default, FFmpeg and OpenCV write straight to stderr: without the log's rate limit, and
with the password in any URL that they quote.
"""

import os
import ssl

import cv2

from sunahead.arrays import Picture
from sunahead.pictures.decode import BadPicture, shrink

# OpenCV reads these only once, when anything in the process first uses FFmpeg.
os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"
getattr(cv2.utils, "logging", cv2).setLogLevel(0)  # the function moved after OpenCV 4.6

_OPTIONS_VARIABLE = "OPENCV_FFMPEG_CAPTURE_OPTIONS"
_USUAL_OPTIONS = os.environ.setdefault(_OPTIONS_VARIABLE, "rtsp_transport;tcp")


def set_tls_verification(verify: bool) -> None:
    """For the streams that are opened from now on. An old FFmpeg ignores it, and never verifies."""
    options = f"{_USUAL_OPTIONS}|tls_verify;{verify:d}"
    # The TLS library in OpenCV's wheel does not know where this system keeps its authorities.
    if verify and (authorities := ssl.get_default_verify_paths().cafile):
        options += f"|ca_file;{authorities}"
    os.environ[_OPTIONS_VARIABLE] = options


def open_video(address: str, timeout_s: float | None = None) -> cv2.VideoCapture:
    # One decoding thread: each further one holds a frame back, and a buffer with it.
    options = [cv2.CAP_PROP_N_THREADS, 1] if hasattr(cv2, "CAP_PROP_N_THREADS") else []
    if timeout_s is not None:
        for timeout in (cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, cv2.CAP_PROP_READ_TIMEOUT_MSEC):
            options += [timeout, round(timeout_s * 1000)]
    return cv2.VideoCapture(address, cv2.CAP_FFMPEG, options)


def retrieve(video: cv2.VideoCapture) -> Picture:
    """The picture that was last grabbed."""
    decoded, pixels = video.retrieve()
    if not decoded:
        raise BadPicture("is damaged")
    return shrink(pixels)
