"""Where the daemon keeps its learned state and its history."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import sleep

from sunahead.config import Config
from sunahead.errors import UserError

SERVICE_FOLDER = Path("/var/lib/sunahead")
"""What `StateDirectory=` in the systemd unit comes to."""
_LOCK_TRIES = 50
"""A tenth of a second apart. Together they outlast a reset, which also holds the lock."""


def state_folder(config: Config) -> Path | None:
    """A replay must not overwrite what the camera has learned, so it saves only if told where."""
    if config.daemon.state_dir:
        return config.daemon.state_dir
    folder = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    return Path(folder) if folder and not is_replay(config) else None


def installed_folder(config: Config) -> Path | None:
    """For a command. A shell does not know the service's folder, so that is assumed."""
    is_in_service = SERVICE_FOLDER.exists() and not is_replay(config)
    return state_folder(config) or (SERVICE_FOLDER if is_in_service else None)


def is_replay(config: Config) -> bool:
    from sunahead.camera.sources import make_source
    from sunahead.camera.sources.files import FileSource, is_recording

    camera = config.camera
    if not isinstance(make_source(camera), FileSource):
        return False
    try:
        return is_recording(Path(camera.source), camera)
    except (OSError, UserError):  # The capture thread says what is wrong with it.
        return False


class FolderClaim:
    """Keeps out a second daemon, and shows `sunahead reset` the first. It ends with the process."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self._descriptor: int | None = None

    def move_to(self, folder: Path | None) -> None:
        with self.moving_to(folder):
            pass

    @contextmanager
    def moving_to(self, folder: Path | None) -> Iterator[None]:
        """Holds both folders within the block, and keeps the old one if the block raises."""
        unwanted = wanted = self._lock(folder) if folder else None
        try:
            yield
            unwanted, self._descriptor, self.folder = self._descriptor, wanted, folder
        finally:
            if unwanted is not None:
                os.close(unwanted)

    def _lock(self, folder: Path) -> int | None:
        """None for a folder that cannot be used, which `write_fault` reports."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            held = self._descriptor
            if held is not None and os.path.samestat(folder.stat(), os.fstat(held)):
                return os.dup(held)
            descriptor = os.open(folder, os.O_RDONLY)
        except OSError:
            return None
        for _ in range(_LOCK_TRIES):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                sleep(0.1)
                continue
            except OSError:
                pass  # Some network file systems have no locks.
            return descriptor
        os.close(descriptor)
        raise UserError(second_daemon_fault(folder))


def second_daemon_fault(folder: Path) -> str:
    return f"Another sunahead is using {folder}. Give each daemon its own daemon.state_dir."


@contextmanager
def lock_if_unused(folder: Path) -> Iterator[bool]:
    """True if no daemon claims the folder. None can then start in it until the block ends."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        is_unused = False
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_unused = True
        yield is_unused
    finally:
        os.close(descriptor)


def write_fault(folder: Path) -> str | None:
    """Why files cannot be made in the folder, or the folder itself. It leaves nothing behind."""
    try:
        existing = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
        with tempfile.TemporaryFile(dir=existing, buffering=0) as probe:
            probe.write(b"?")  # A full disk still takes an empty file.
    except OSError as error:
        return f"Cannot write to {folder}: {error.strerror}."
    return None
