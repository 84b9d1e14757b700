"""The small picture that is kept with an event."""

import cv2

from sunahead.arrays import Picture

_SIDE_PX = 240
_JPEG_QUALITY = 60
"""With the side, this makes 1 to 3 kB."""


def thumbnail(pixels: Picture | None) -> bytes | None:
    if pixels is None:
        return None
    height, width = pixels.shape[:2]
    scale = min(1.0, _SIDE_PX / max(height, width))
    size = max(1, round(scale * width)), max(1, round(scale * height))
    small = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    options = [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
    return cv2.imencode(".jpg", small, options)[1].tobytes()
