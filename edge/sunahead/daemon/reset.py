"""Forgetting what was learned, at the operator's request.

A running daemon would save its state again, so it must do the reset itself. It is asked by an
empty file in its state folder: whoever may write there may ask, and nobody on the network can.
"""

import os
import tempfile
from contextlib import suppress
from enum import Enum
from itertools import pairwise
from pathlib import Path

from sunahead.arrays import State
from sunahead.daemon.state_file import FILE_NAME, save_state

BACKUP_NAME = "learned.before-reset.npz"
REFUSAL_NAME = "reset.refused"
"""What the daemon renames a request to if it fails. If it succeeds, it deletes the request."""

_BACKUPS = 5
_PLANT_NAMES = ("plant.", "solar.reference_", "solar.panels")
"""The last two are in the files of earlier releases."""


class ResetScope(Enum):
    EVERYTHING = "everything that was learned"
    PLANT = "what was learned of the plant and its meter"

    def request_in(self, folder: Path) -> Path:
        return folder / f"reset.{self.name.lower()}"

    def remainder(self, state: State) -> State:
        if self is ResetScope.EVERYTHING:
            return {}
        return {name: array for name, array in state.items() if not name.startswith(_PLANT_NAMES)}


def requested_reset(folder: Path) -> ResetScope | None:
    return next((scope for scope in ResetScope if os.path.lexists(scope.request_in(folder))), None)


def answer_request(folder: Path, scope: ResetScope, *, is_done: bool) -> None:
    """Raises OSError if the request stays."""
    request = scope.request_in(folder)
    if is_done:
        request.unlink(missing_ok=True)
    else:
        request.replace(folder / REFUSAL_NAME)


def save_reset(folder: Path, before: State, after: State) -> None:
    """Raises OSError, and then the learned state is as it was.

    Root may be doing this for the service, so the files get their owner before their names.
    """
    with tempfile.TemporaryDirectory(prefix=".reset-", dir=folder) as drafts:
        for name, state in ((BACKUP_NAME, before), (FILE_NAME, after)):
            save_state(Path(drafts, name), state)
            _copy_permissions(folder / FILE_NAME, Path(drafts, name))
        _keep_older_backups(folder)
        for name in (BACKUP_NAME, FILE_NAME):
            Path(drafts, name).replace(folder / name)


def _keep_older_backups(folder: Path) -> None:
    """A second reset must not replace years of learning by the minutes since the first."""
    names = [BACKUP_NAME, *(f"learned.before-reset.{age}.npz" for age in range(2, _BACKUPS + 1))]
    for newer, older in reversed(list(pairwise(names))):
        if (folder / newer).is_file():
            (folder / newer).replace(folder / older)


def _copy_permissions(original: Path, draft: Path) -> None:
    with suppress(FileNotFoundError):
        stat = original.stat()
        draft.chmod(stat.st_mode & 0o777)
        # The service's own system call filter forbids chown, and it has no need of it.
        if (stat.st_uid, stat.st_gid) != (os.geteuid(), os.getegid()):
            with suppress(PermissionError):
                os.chown(draft, stat.st_uid, stat.st_gid)
