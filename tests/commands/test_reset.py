"""`sunahead reset`, with the daemon running and stopped."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from sunahead.commands import reset as command
from sunahead.commands.reset import reset
from sunahead.config.loader import load_config
from sunahead.daemon import state_folder
from sunahead.daemon.state_file import load_state, save_state
from sunahead.daemon.state_folder import FolderClaim
from sunahead.errors import UserError
from sunahead.pipeline import Pipeline
from sunahead.status import Status
from support.disk import disk_full_at

CAMERA = {"sky.mask", "solar.site", "blend.minutes"}
PLANT = {"plant.gain", "solar.panels", "solar.reference_kind", "solar.reference_weights"}
SETTINGS = "daemon: {state_dir: state}\nhistory: {enabled: false}"


@pytest.fixture
def config(tmp_path):
    (tmp_path / "sunahead.yaml").write_text(SETTINGS)
    return tmp_path / "sunahead.yaml"


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "state/learned.npz"
    save_state(path, {name: np.arange(3) for name in CAMERA | PLANT})
    return path


def numbers(path):
    return {name: int(array) for name, array in load_state(path).items()}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("everything", "kept"), [(False, CAMERA), (True, set())])
def test_stopped_it_drops_only_what_was_asked_and_keeps_a_copy(
    config, saved, capsys, everything, kept
):
    saved.with_name("history.sqlite").write_text("rows")
    reset(config, everything)
    assert {name: a.tolist() for name, a in load_state(saved).items()} == {
        name: [0, 1, 2] for name in kept
    }
    backup = saved.with_name("learned.before-reset.npz")
    assert load_state(backup).keys() == CAMERA | PLANT
    assert str(backup) in capsys.readouterr().out
    once = files(saved.parent)
    assert (len(once), once["history.sqlite"]) == (3, b"rows")
    reset(config, everything)
    assert "nothing was changed" in capsys.readouterr().out
    assert files(saved.parent) == once


def test_the_files_stay_the_services_own(config, saved):
    owner = (4321, 4322) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(saved, *owner)
    saved.chmod(0o640)
    reset(config)
    stats = [path.stat() for path in saved.parent.iterdir()]
    assert [(s.st_uid, s.st_gid, s.st_mode & 0o777) for s in stats] == [(*owner, 0o640)] * 2


def test_a_released_file_gets_its_camera_back_after_a_reset(config, saved):
    shutil.copy(Path(__file__).parents[1] / "stages/learned-v1-with-sun-track.npz", saved)
    released = load_state(saved)
    save_state(saved, released | {"solar.panels": np.ones(3)})
    reset(config)
    pipeline = Pipeline(load_config(config))
    pipeline.restore(load_state(saved))
    assert load_state(saved).keys() == released.keys()
    assert np.array_equal(pipeline.state()["sky.mask"], released["sky.mask"])


def test_a_full_disk_or_a_newer_file_changes_nothing(config, saved):
    before = files(saved.parent)
    with pytest.raises(UserError, match="Nothing was changed"), disk_full_at(100):
        reset(config)
    assert files(saved.parent) == before
    np.savez(saved, version=2)
    before = files(saved.parent)
    with pytest.raises(UserError, match="from a later release"):
        reset(config, everything=True)
    assert files(saved.parent) == before


def test_it_finds_the_services_folder_but_not_for_a_replay(config, saved, sky_folder, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setattr(state_folder, "SERVICE_FOLDER", saved.parent)
    config.write_text(f"camera: {{source: '{sky_folder}'}}")
    with pytest.raises(UserError, match="nothing is saved"):
        reset(config)
    config.write_text("daemon: {state_dir: elsewhere}")
    with pytest.raises(UserError, match="There is no folder"):
        reset(config)
    assert load_state(saved).keys() == CAMERA | PLANT
    config.write_text("")
    reset(config)
    assert load_state(saved).keys() == CAMERA


@pytest.mark.parametrize(
    ("everything", "at_once", "at_exit"),
    [
        (False, {"learned": 2}, {"learned": 3, "plant.gain": 1}),
        (True, {}, {"learned": 1, "plant.gain": 1}),
    ],
)
def test_running_it_forgets_in_memory_and_on_disk(rig, tmp_path, everything, at_once, at_exit):
    path = tmp_path / "state/learned.npz"
    rig.start(SETTINGS)
    rig.frame(), rig.frame()
    reset(rig.path, everything)
    assert numbers(path) == at_once
    assert numbers(path.with_name("learned.before-reset.npz")) == {"learned": 2, "plant.gain": 2}
    assert rig.frame().status is Status.OK
    rig.stop()
    assert numbers(path) == at_exit
    assert len(files(path.parent)) == 2


def test_a_pipeline_that_is_rebuilt_does_not_bring_it_back(rig):
    rig.start("daemon: {state_dir: state, save_every_s: 1}")
    rig.frame()
    rig.error = ValueError()
    rig.frame()
    reset(rig.path)
    rig.frame(), rig.frame()
    assert (rig.parts.pipeline.learned, rig.parts.pipeline.learned_of_plant) == (1, 0)


def test_a_daemon_that_cannot_save_says_so_and_forgets_nothing(rig, tmp_path, caplog):
    rig.start(SETTINGS)
    rig.frame()
    (tmp_path / "state/learned.before-reset.npz").mkdir()
    with pytest.raises(UserError, match="changed nothing"):
        reset(rig.path)
    assert "The reset failed" in caplog.text
    assert (rig.frame().status, rig.parts.pipeline.learned_of_plant) == (Status.OK, 2)


def test_a_daemon_that_ends_without_an_answer_is_stood_in_for(config, saved, monkeypatch):
    daemon = FolderClaim()
    daemon.move_to(saved.parent)
    monkeypatch.setattr(command, "sleep", lambda _: None)
    with pytest.raises(UserError, match="does not answer"):
        reset(config)
    assert load_state(saved).keys() == CAMERA | PLANT
    monkeypatch.setattr(command, "sleep", lambda _: daemon.move_to(None))
    reset(config)
    assert (load_state(saved).keys(), len(files(saved.parent))) == (CAMERA, 2)


def test_a_second_reset_keeps_the_first_ones_backup(config, saved):
    reset(config)
    save_state(saved, {"plant.gain": np.arange(1)})
    reset(config)
    assert load_state(saved.with_name("learned.before-reset.npz")).keys() == {"plant.gain"}
    assert load_state(saved.with_name("learned.before-reset.2.npz")).keys() == CAMERA | PLANT
