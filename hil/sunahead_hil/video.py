"""Write pictures to a video file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from sunahead.arrays import Picture
from sunahead.errors import UserError

CODECS = {".mp4": "mp4v", ".avi": "MJPG"}


@contextmanager
def writing_video(path: Path, rate_hz: float) -> Iterator[Callable[[Picture], None]]:
    """Gives the function that adds a picture. The file appears only once it is complete."""
    if not (codec := CODECS.get(path.suffix.lower())):
        raise UserError(f"Cannot write a video called {path.name}. End it with .mp4 or .avi.")
    draft = path.with_name(f".{path.stem}.part{path.suffix}")
    writer = cv2.VideoWriter()
    size: list[int] = []

    def add(picture: Picture) -> None:
        if not size:
            size.extend(side // 2 * 2 for side in picture.shape[1::-1])  # as codecs need
            if not writer.open(str(draft), cv2.VideoWriter.fourcc(*codec), rate_hz, size):
                raise UserError(f"Cannot write {path}. Check the folder and its permissions.")
        if picture.ndim == 2:
            picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
        writer.write(cv2.resize(picture, size))

    try:
        yield add
        writer.release()
        if size:
            draft.replace(path)
    finally:
        writer.release()
        draft.unlink(missing_ok=True)
