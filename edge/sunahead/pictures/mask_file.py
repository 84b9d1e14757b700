"""The mask picture that a user paints: white is sky, black is ignored."""

import io
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from sunahead.arrays import Picture
from sunahead.errors import UserError
from sunahead.pictures.decode import BadPicture, decode, read_bytes

_CURE = "Save a PNG of the camera's view with the sky white and the rest black."


def load_mask(path: Path) -> Picture:
    """Mono, 255 for sky and 0 elsewhere."""
    try:
        data = read_bytes(path)
        pixels = decode(data)
    except BadPicture as error:
        raise UserError(f"The mask {path} {error}. {_CURE}") from error
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)
    sky = grey > (0 if grey.max() == 1 else 127)  # scripts often save 0 and 1
    opaque = _opaque(data, grey.shape)
    if opaque is not None:
        # Paint on a transparent layer: what was left bare is the opposite of what was painted.
        sky = np.where(opaque, sky, not sky[opaque].any())
    if not sky.any():
        raise UserError(f"The mask {path} has no white in it, so it hides the whole sky. {_CURE}")
    return sky.astype(np.uint8) * np.uint8(255)


def _opaque(data: bytes, shape: tuple[int, ...]) -> Picture | None:
    with Image.open(io.BytesIO(data)) as picture:
        if "A" not in picture.mode and "transparency" not in picture.info:
            return None
        small = picture.resize((shape[1], shape[0]), Image.Resampling.NEAREST)
    return np.asarray(small.convert("RGBA"))[..., 3] > 127
