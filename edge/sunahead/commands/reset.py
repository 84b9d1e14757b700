"""`sunahead reset`: forget what was learned."""

from contextlib import suppress
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Annotated

import typer

from sunahead.commands.options import SERVICE_CONFIG, ConfigOption
from sunahead.config import Config
from sunahead.config.loader import load_config
from sunahead.errors import UserError

if TYPE_CHECKING:
    from sunahead.daemon.reset import ResetScope

_LOOK_PERIOD_S = 0.1
_LOOKS = 900


def reset(
    config: ConfigOption = SERVICE_CONFIG,
    everything: Annotated[
        bool, typer.Option("--all", help="Also forget the camera, the sky and the live skill.")
    ] = False,
) -> None:
    """Forget what was learned of the plant and its meter. The daemon may be running or not."""
    from sunahead.daemon.reset import BACKUP_NAME, ResetScope

    scope = ResetScope.EVERYTHING if everything else ResetScope.PLANT
    folder = _find_folder(load_config(config))
    try:
        has_forgotten = _reset(folder, scope)
    except PermissionError:
        raise UserError(f"You may not change {folder}. Run this with sudo.") from None
    except OSError as error:
        raise UserError(f"Cannot reset {folder}: {error.strerror}. Nothing was changed.") from None
    if has_forgotten:
        kept = "The history is" if everything else "The history and the camera's learning are"
        print(f"Forgot {scope.value}. {kept} kept.")
        print(f"The state from before is in {folder / BACKUP_NAME}.")
    else:
        of_what = "" if everything else " of the plant or its meter"
        print(f"{folder} holds nothing that was learned{of_what}, so nothing was changed.")


def _find_folder(settings: Config) -> Path:
    from sunahead.daemon.state_folder import installed_folder

    if (folder := installed_folder(settings)) is None:
        raise UserError(
            "With this config nothing is saved, so a restart forgets everything. Only a live "
            "camera under systemd saves without daemon.state_dir."
        )
    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. Check daemon.state_dir.")
    return folder


def _reset(folder: Path, scope: "ResetScope") -> bool:
    """Whether there was anything to forget. A daemon may start or stop meanwhile."""
    from sunahead.daemon.reset import REFUSAL_NAME
    from sunahead.daemon.state_folder import lock_if_unused

    request, refusal = scope.request_in(folder), folder / REFUSAL_NAME
    for look in range(_LOOKS):
        if look and not request.exists():
            if refusal.exists():
                refusal.unlink()
                raise UserError("The daemon could not reset, and changed nothing. See its log.")
            return True
        with lock_if_unused(folder) as is_unused:
            if is_unused:
                request.unlink(missing_ok=True)
                return _reset_file(folder, scope)
        if not look:
            refusal.unlink(missing_ok=True)
            with suppress(FileExistsError):
                request.touch(exist_ok=False)
        sleep(_LOOK_PERIOD_S)
    raise UserError(
        f"The daemon does not answer. It will reset as soon as it can, unless you delete {request}."
    )


def _reset_file(folder: Path, scope: "ResetScope") -> bool:
    from sunahead.daemon.reset import save_reset
    from sunahead.daemon.state_file import FILE_NAME, UnusableStateError, read_state

    try:
        before = read_state(folder / FILE_NAME)
    except UnusableStateError:
        raise UserError(
            f"{folder / FILE_NAME} is damaged or from a later release, so it was left alone. "
            "At its next start, the daemon sets it aside and learns everything again."
        ) from None
    after = scope.remainder(before)
    if len(after) < len(before):
        save_reset(folder, before, after)
    return len(after) < len(before)
