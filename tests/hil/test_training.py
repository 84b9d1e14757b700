"""The examples that the network learns from. Fitting needs PyTorch, which the tests do not."""

import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from sunahead.errors import UserError
from sunahead.sun.network import Network
from sunahead_hil.cli import build_app
from sunahead_hil.training.augment import augmented
from sunahead_hil.training.examples import Examples
from sunahead_hil.training.recorded import dated_examples
from sunahead_hil.training.simulated import simulated_examples
from sunahead_hil.trial import Logger, Timing, open_trial


def invoke(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def assert_labels_agree_with_the_network(examples):
    rows = np.flatnonzero(np.isfinite(examples.csi))
    csi = Network.load().judge(augmented(examples, rows, np.random.default_rng(0))).csi
    assert examples.csi[rows].std() > 0.2
    assert np.corrcoef(csi, examples.csi[rows])[0, 1] > 0.7


def test_cameras_that_were_not_trained_on_give_seeded_and_true_examples():
    examples = Examples.of([each for n in range(5000, 5010) for each in simulated_examples(n)])
    np.testing.assert_array_equal(next(simulated_examples(5000)).patch, examples.patches[0])
    assert_labels_agree_with_the_network(examples)


def test_an_owners_recording_needs_no_positions_of_the_sun(tmp_path):
    folder = tmp_path / "sky"
    invoke("simulate", folder, "--seed", 7, "--minutes", 10, "--interval", 15)
    reference = folder / "reference.csv"
    dated = dated_examples(open_trial(folder, None, Timing(), Logger(reference)), reference)
    assert_labels_agree_with_the_network(Examples.of([example for _, example in dated]))


def test_without_pytorch_the_command_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(UserError, match=r"pip install '\.\[train\]'"):
        invoke("train", tmp_path, "--out", tmp_path / "weights.npz")
