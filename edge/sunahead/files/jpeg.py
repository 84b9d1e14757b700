"""Pixels as the bytes of a JPEG file."""

import cv2

from sunahead.arrays import Picture


def to_jpeg(
    pixels: Picture, quality: int = 90, *, side_px: int | None = None, optimise: bool = False
) -> bytes:
    """A picture that is wider or higher than `side_px` is shrunk to that first."""
    height, width = pixels.shape[:2]
    if side_px and (scale := side_px / max(height, width)) < 1:
        size = max(1, round(scale * width)), max(1, round(scale * height))
        pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    options = [cv2.IMWRITE_JPEG_QUALITY, quality, cv2.IMWRITE_JPEG_OPTIMIZE, int(optimise)]
    return cv2.imencode(".jpg", pixels, options)[1].tobytes()
