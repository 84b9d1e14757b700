"""The bytes of a picture file -> 8-bit pixels, no larger than the pipeline can use."""

import io
import warnings
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageFile, JpegImagePlugin

from sunahead.arrays import Array, Picture
from sunahead.frame import USEFUL_SIDE_PX

PICTURE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm"}
)
MAX_BYTES = 64 * 2**20
MAX_JPEG_PIXELS = 70_000_000
MAX_OTHER_PIXELS = 21_000_000
"""Lower, because only a JPEG can be shrunk while it is being decoded."""
MAX_DECODING_BYTES = 125_000_000
"""What the service's 320 MB leave for one picture, its file included."""
MIN_SIDE_PX = 32

JPEG_START, JPEG_END = b"\xff\xd8", b"\xff\xd9"
_START_OF_SCAN = 0xDA
_LONGEST_KEPT_HEADER = 2**16
_HALVED_FROM_PIXELS = 8_000_000
"""OpenCV copies the picture that it returns, so a large one is halved before that."""
_SMALLER = "Have the camera save smaller pictures; 1280 pixels across is enough."
_FORMATS = ("JPEG", "PNG", "BMP", "PPM", "TIFF", "WEBP")
_REDUCTIONS = (
    (8, cv2.IMREAD_REDUCED_GRAYSCALE_8),
    (4, cv2.IMREAD_REDUCED_GRAYSCALE_4),
    (2, cv2.IMREAD_REDUCED_GRAYSCALE_2),
)

# Pillow only reads headers here. What it would warn about is either harmless or refused below.
warnings.filterwarnings("ignore", module=r"PIL\.")


class BadPicture(Exception):
    """One picture cannot be used. The message completes "the picture ..."."""

    def __init__(self, fault: str, cure: str = "Check the camera.") -> None:
        super().__init__(fault)
        self.cure = cure


def is_picture_name(name: str) -> bool:
    return not name.startswith(".") and name[name.rfind(".") :].lower() in PICTURE_SUFFIXES


def read_picture(path: Path) -> Picture:
    return decode(read_bytes(path))


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise BadPicture(f"is larger than {MAX_BYTES >> 20} MB", _SMALLER)
        return path.read_bytes()
    except OSError as error:
        raise BadPicture(f"cannot be read ({error.strerror})") from error


def decode(data: bytes) -> Picture:
    """EXIF orientation is ignored: on a camera that looks straight up, it flips at random."""
    width, height = _checked_size(data)
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    jpeg = data.startswith(JPEG_START)
    if jpeg:
        spare = max(width, height) // USEFUL_SIDE_PX
        flags |= next((flag for factor, flag in _REDUCTIONS if factor <= spare), 0)
    elif width * height >= _HALVED_FROM_PIXELS:
        flags |= cv2.IMREAD_REDUCED_GRAYSCALE_2
    try:
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise BadPicture("is cut off or damaged")
    # When a JPEG's data runs out early, the decoder paints the rest mid-grey.
    if (
        jpeg
        and pixels.flat[-1] == 128
        and (pixels[-2:] == 128).all()
        and not (pixels[0] == 128).all()
    ):
        raise BadPicture("is cut off")
    return _to_8_bits(shrink(pixels))


def shrink(pixels: Array) -> Picture:
    """Divide the size by a whole number, which is fast, keeping `USEFUL_SIDE_PX` or more."""
    height, width = pixels.shape[:2]
    factor = max(height, width) // USEFUL_SIDE_PX
    if factor < 2 or min(height, width) < factor:
        return pixels
    size = (width // factor, height // factor)
    whole = pixels[: size[1] * factor, : size[0] * factor]
    return cv2.resize(whole, size, interpolation=cv2.INTER_AREA)


def jpeg_end(data: bytes | bytearray) -> int | None:
    """Where the JPEG at the start of `data` ends, or None if it is not all there."""
    scan = _first_scan(data)
    end = -1 if scan is None else data.find(JPEG_END, scan)
    return None if end < 0 else end + len(JPEG_END)


def _first_scan(jpeg: bytes | bytearray) -> int | None:
    """The headers are stepped over, since an EXIF thumbnail has markers of its own."""
    at = len(JPEG_START)
    while (at := jpeg.find(b"\xff", at)) >= 0 and at + 4 < len(jpeg):
        marker = jpeg[at + 1]
        if marker == _START_OF_SCAN:
            return at
        at += 1 if marker == 0xFF else 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return None


def _checked_size(data: bytes) -> tuple[int, int]:
    """Judge a picture by its header, before any memory is spent on it."""
    if not data:
        raise BadPicture("is empty")
    jpeg = data.startswith(JPEG_START)
    if (jpeg and jpeg_end(data) is None) or (data.startswith(b"\x89PNG") and b"IEND" not in data):
        raise BadPicture("is cut off")
    scan = _first_scan(data) if jpeg else None
    if scan and scan < _LONGEST_KEPT_HEADER:
        header = data[: scan + 2 + int.from_bytes(data[scan + 2 : scan + 4])]
        width, height, bytes_per_pixel = _read_known_header(header)
    else:
        width, height, bytes_per_pixel = _read_header(data)
    if width * height > (MAX_JPEG_PIXELS if jpeg else MAX_OTHER_PIXELS):
        raise BadPicture(f"has too many pixels ({width}×{height})", _SMALLER)
    if len(data) + width * height * bytes_per_pixel > MAX_DECODING_BYTES:
        raise BadPicture(
            f"has too many pixels for {'a progressive JPEG' if jpeg else 'its format'} "
            f"({width}×{height})",
            "Have the camera save smaller pictures, or baseline JPEGs.",
        )
    if min(width, height) < MIN_SIDE_PX:
        raise BadPicture(f"is too small ({width}×{height})")
    return width, height


def _read_header(data: bytes) -> tuple[int, int, float]:
    """The width, the height and `_bytes_per_pixel`."""
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as header:
            return *header.size, _bytes_per_pixel(header, data)
    except Image.DecompressionBombError as error:
        raise BadPicture("has too many pixels", _SMALLER) from error
    except (OSError, ValueError, IndexError) as error:
        raise BadPicture("is not a JPEG, PNG, BMP, PPM, TIFF or WebP") from error


_read_known_header = lru_cache(maxsize=1)(_read_header)
"""Most cameras begin every JPEG with the same bytes."""


def _bytes_per_pixel(header: ImageFile.ImageFile, data: bytes) -> float:
    """The memory that the decoder takes for each pixel, as measured with OpenCV."""
    if isinstance(header, JpegImagePlugin.JpegImageFile):
        channels_in_scan = data[(_first_scan(data) or 0) + 4]
        if not header.info.get("progressive") and channels_in_scan == header.layers:
            return 0.0  # it is shrunk row by row
        # With several scans, two bytes of every sample are held until the last has been read.
        samples = [across * down for _, across, down, _ in header.layer]
        return 2 * sum(samples) / max([*samples, 1])
    channels = 1 if Image.getmodebase(header.mode) == "L" else 3
    depth = 4 if header.mode == "F" else 2 if ";16" in str(header.tile) else 1
    # A TIFF that is one strip is held twice.
    copies = 2.5 if header.format == "TIFF" else 1.3
    return channels * depth * copies


def _to_8_bits(pixels: Array) -> Picture:
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.dtype == np.uint16:
        return (pixels >> 8).astype(np.uint8)
    raise BadPicture(f"has {pixels.dtype} pixels, not 8 or 16 bits")
