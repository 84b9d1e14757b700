"""Builds the camera, pipeline and worker from a config, and runs the worker's thread."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sunahead.camera.capture import Capture
from sunahead.config import Config
from sunahead.daemon.reset import ResetScope
from sunahead.daemon.state_folder import FolderClaim, is_replay, state_folder
from sunahead.daemon.state_saver import StateSaver
from sunahead.daemon.worker import Parts, Worker
from sunahead.errors import UserError
from sunahead.history.writer import HistoryWriter
from sunahead.outputs.snapshot import SnapshotStore
from sunahead.pipeline import Pipeline
from sunahead.recordings.recorder import Recorder
from sunahead.report import Reference

OPENING_S = 5.0
"""What a camera gets for its first frame, on top of the usual three intervals."""
_STARTING_FRAMES = 20
"""More than a new pipeline needs for its first forecast."""
_TIMEOUT_S = 3.0


def _settings_by_part(config: Config) -> dict[str, object]:
    """The settings on which each part depends."""
    camera = config.camera
    saver = camera.source, camera.follow, config.daemon.state_dir
    # The mask and the weights may change under the same name.
    files = [path.stat().st_mtime_ns for _, path in config.sky if isinstance(path, Path)]
    place = config.site and (config.site.latitude, config.site.longitude)
    plant = place, config.plant, config.reference
    replay_zone = config.zone if is_replay(config) else None
    return {
        "capture": (camera, replay_zone),
        "pipeline": (camera, replay_zone, saver, config.sky, files, config.forecast, plant),
        "saver": saver,
        "history": (camera, saver, config.history, config.forecast.warning_window_s, config.zone),
        "recorder": config.recorder,
        "worker": config.daemon,
    }


class Engine:
    """Its methods block, so the event loop calls them on another thread, one at a time."""

    def __init__(
        self, config: Config, store: SnapshotStore, reference: Callable[[], Reference | None]
    ) -> None:
        self._store = store
        self._reference = reference
        self._settings = _settings_by_part(config)
        self._halting = threading.Event()
        self._thread = threading.Thread()
        self._unstopped_capture: Capture | None = None
        self.claim = FolderClaim()
        self.claim.move_to(state_folder(config))
        parts = self._build(config, self._settings)
        parts.saver.check_folder()
        self.worker = Worker(store, parts.restored(parts.saver.latest))

    @property
    def fault(self) -> str | None:
        """Something that only a restart can repair."""
        captures = filter(None, (self.worker.parts.capture, self._unstopped_capture))
        if any(capture.health().stuck for capture in captures):
            return "The camera is stuck and cannot be freed"
        return None if self._thread.is_alive() else "The worker has stopped"

    def start(self) -> None:
        parts = self.worker.parts
        parts.recorder.start()
        parts.capture.start()
        self._resume()

    def stop(self) -> None:
        parts = self.worker.parts
        if self._halt(_TIMEOUT_S):
            self._save()
            if parts.history:
                parts.history.close(_TIMEOUT_S)
        parts.recorder.stop()
        parts.capture.stop()
        self.claim.move_to(None)

    def reconfigure(self, config: Config) -> None:
        """Replace only the parts whose settings changed. If this raises, nothing has changed."""
        settings = _settings_by_part(config)
        with self.claim.moving_to(state_folder(config)):
            if settings != self._settings:
                self._replace_parts(config, settings)
        self.worker.parts.saver.check_folder()

    def reset(self, scope: ResetScope) -> None:
        """Forget, on the disk and then in memory. If this raises, nothing has changed."""
        fresh = self.worker.parts.new_pipeline() if scope is ResetScope.EVERYTHING else None
        with self._paused():
            parts = self.worker.parts
            before = parts.saver.latest if self.worker.failures else parts.pipeline.state()
            parts.saver.reset(before, scope.remainder(before), _TIMEOUT_S)
            if fresh:
                self.worker.swap(replace(parts, pipeline=fresh))
            else:
                parts.pipeline.forget_plant()

    def _replace_parts(self, config: Config, settings: dict[str, object]) -> None:
        # Building can take many seconds on a small board, so the old parts work on meanwhile.
        new = self._build(config, settings, self.worker.parts)
        with self._paused():
            self._swap_parts(self.worker.parts, new)
            self._settings = settings
            new.saver.every_s = config.daemon.save_every_s

    @contextmanager
    def _paused(self) -> Iterator[None]:
        if not self._halt(_TIMEOUT_S):
            self._halting.clear()
            raise UserError("The worker is busy with one frame. Try again, or restart.")
        self._hold_relay()
        try:
            yield
        finally:
            self._hold_relay()
            self._resume()

    def _hold_relay(self) -> None:
        """The relay keeps its state until the worker has a forecast again, or that is overdue."""
        gap_s = OPENING_S + _STARTING_FRAMES * self.worker.parts.capture.period_s
        self._store.reloading_until_s = self._store.clock() + gap_s

    def _build(
        self, config: Config, settings: dict[str, object], old: Parts | None = None
    ) -> Parts:
        def kept(part: str) -> Any:
            unchanged = old and settings[part] == self._settings[part]
            return getattr(old, part) if unchanged else None

        clock, folder = self._store.clock, state_folder(config)
        return Parts(
            capture=kept("capture") or Capture(config.camera, clock, zone=config.zone),
            pipeline=kept("pipeline") or Pipeline(config),
            new_pipeline=partial(Pipeline, config),
            saver=kept("saver") or StateSaver(folder, config.daemon.save_every_s, clock),
            history=kept("history") or _new_history(config, folder),
            recorder=kept("recorder") or Recorder(config.recorder),
            warning_window_s=config.forecast.warning_window_s,
            reference=self._reference if config.reference else None,
            budget_s=config.daemon.budget_s,
            is_replay=is_replay(config),
        )

    def _swap_parts(self, old: Parts, new: Parts) -> None:
        learned = {} if self.worker.failures else old.pipeline.state()
        if new.saver is not old.saver:
            self._save()
            same_file = new.saver.path == old.saver.path
            learned = learned if same_file else new.saver.latest or learned
        if new.pipeline is not old.pipeline:
            new = new.restored(learned)
        if old.history and new.history is not old.history:
            old.history.close(_TIMEOUT_S, successor=new.history)
        self.worker.swap(new)
        if new.capture is not old.capture:
            self._unstopped_capture = None if old.capture.stop() else old.capture
            new.capture.start()
        if new.recorder is not old.recorder:
            old.recorder.stop()
            new.recorder.start()

    def _save(self) -> None:
        """Only while the worker is stopped. The state of a failing pipeline is not saved."""
        parts = self.worker.parts
        parts.saver.wait(_TIMEOUT_S)
        if not self.worker.failures:
            parts.saver.save(parts.pipeline.state())
            parts.saver.wait(_TIMEOUT_S)

    def _resume(self) -> None:
        self._halting.clear()
        self._thread = threading.Thread(target=self._work, name="worker", daemon=True)
        self._thread.start()

    def _halt(self, timeout_s: float) -> bool:
        self._halting.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while not self._halting.is_set():
            self.worker.step()


def _new_history(config: Config, folder: Path | None) -> HistoryWriter | None:
    if not config.history.enabled:
        return None
    window_s = config.forecast.warning_window_s
    return HistoryWriter(folder, config.history.quota_mb, window_s, config.zone)
