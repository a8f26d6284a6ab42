"""Measured gains: in other units, and in the files that NumPy and MATLAB write."""

import pickle

import numpy as np
import pytest
from scipy.io import savemat

from mec_env import Instance, Scenario
from mec_env._model.presets import PRESETS

LOSS_DB = np.random.default_rng(0).uniform(80, 130, (4, 3, 2))
GAIN = 10 ** (-LOSS_DB / 10)
FIELDS = {
    "gain": GAIN,
    "cycles": [1e9, 2e9, 3e9, 4e9],
    "quota": [1, 2, 2],
    "noise_w": 1e-12,
    "interference": False,
    "server_xy_m": [[0, 1], [2, 3], [4, 5]],
}


@pytest.mark.parametrize("gain", [LOSS_DB, 1 / GAIN, LOSS_DB * (LOSS_DB < 90)])
def test_a_loss_given_as_gain_draws_a_warning(gain, tmp_path):
    with pytest.warns(UserWarning, match=r"10 \*\* \(-loss_db / 10\)"):
        Instance(gain=gain)
    np.save(tmp_path / "loss.npy", gain)
    with pytest.warns(UserWarning, match=r"loss\.npy: gain is above 1"):
        Instance.load(tmp_path / "loss.npy")


def test_other_units_are_refused_with_their_conversion():
    with pytest.raises(ValueError, match=r"10 \*\* \(gain_db / 10\)"):
        Instance(gain=-LOSS_DB)
    with pytest.raises(ValueError, match=r"abs\(h\) \*\* 2"):
        Instance(gain=np.sqrt(GAIN) * 1j)


def test_normalised_gains_and_presets_draw_no_warning(recwarn):
    Instance(gain=GAIN / 1e-13, noise_w=1)
    for preset in PRESETS:
        Instance(**Scenario.load(preset, shadowing_db=12).sample(0).to_dict())
    assert not recwarn


def test_numpy_files(tmp_path):
    np.save(tmp_path / "one.npy", np.asfortranarray(GAIN))
    np.savez(tmp_path / "one.npz", **FIELDS)
    assert Instance.load(tmp_path / "one.npy") == Instance(gain=GAIN)
    assert Instance.load(tmp_path / "one.npz") == Instance(**FIELDS)


@pytest.mark.parametrize("options", [{}, {"oned_as": "column", "do_compression": True}])
def test_matlab_files(options, tmp_path):
    savemat(tmp_path / "one.mat", FIELDS, **options)
    assert Instance.load(tmp_path / "one.mat") == Instance(**FIELDS)


def test_matlab_drops_the_axis_of_a_single_subchannel(tmp_path):
    savemat(tmp_path / "one.mat", {"gain": GAIN[..., 0]})
    with pytest.warns(UserWarning, match="4 users, 3 servers and one subchannel"):
        assert Instance.load(tmp_path / "one.mat") == Instance(gain=GAIN[..., :1])


def test_an_array_that_is_not_read_is_named(tmp_path):
    np.savez(tmp_path / "one.npz", gain=GAIN, cycle=2e9)
    with pytest.warns(UserWarning, match="cycle is not read.*did you mean 'cycles'"):
        assert Instance.load(tmp_path / "one.npz") == Instance(gain=GAIN)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npz", lambda path: np.savez(path, GAIN), "no array named gain; it holds arr_0"),
        ("a.npy", lambda path: np.save(path, GAIN[0]), r"a\.npy: gain takes shape"),
        ("a.npy", lambda path: np.save(path, {"gain": GAIN}), "never unpickled"),
        ("a.npy", lambda path: path.write_bytes(pickle.dumps(GAIN)), "is not an .npz, .npy"),
        ("a.mat", lambda path: savemat(path, {"H": GAIN}), "no array named gain; it holds H"),
        ("a.mat", lambda path: savemat(path, {"gain": {"h": GAIN}}), "gain takes a linear gain"),
        ("a.mat", lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file"), "format 7.3.*-v7"),
        ("a.mat", lambda path: path.write_text("# Created by Octave"), "not a binary .mat"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(name, write, message, tmp_path):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=message):
        Instance.load(tmp_path / name)


def test_a_damaged_header_is_called_damaged(tmp_path):
    np.save(path := tmp_path / "gain.npy", np.full((3, 2, 2), 1e-10))
    path.write_bytes(path.read_bytes().replace(b"2)", b"2("))
    with pytest.raises(ValueError, match="damaged"):
        Instance.load(path)
