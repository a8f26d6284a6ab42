import copy
import pickle

import numpy as np
import pytest

from mec_env import Instance, Scenario, evaluate

GAIN = np.full((2, 3, 4), 1e-10)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"gain": GAIN[0]}, r"gain takes shape \(users, servers, subchannels\)"),
        ({"gain": -GAIN}, "gain takes a linear gain"),
        ({"gain": [[[1], [1, 2]]]}, "gain has rows of unequal length"),
        ({"gain": np.broadcast_to(1.0, (10**4, 10**4, 4))}, "at most 20,000,000"),
        ({"cycles": [1e9, np.nan]}, r"cycles takes a positive number, not nan at index \[1\]"),
        ({"server_hz": [1e9, 1e9]}, "server_hz takes one number or one for each of the 3 servers"),
        ({"quota": 1.5}, "quota takes a whole number"),
        ({"min_power_w": 1}, "must not exceed max_power_w"),
        ({"user_xy_m": [1, 2]}, "user_xy_m takes shape"),
        ({"interference": "no"}, "interference takes true or false"),
        ({"cycle": 1}, "did you mean 'cycles'"),
    ],
)
def test_bad_values_name_their_field(values, message):
    with pytest.raises(ValueError, match=message):
        Instance(**{"gain": GAIN} | values)


def test_an_instance_and_its_copies_are_immutable():
    gain = GAIN.copy()
    instance = Instance(gain=gain)
    gain[:] = 1
    for each in (instance, copy.deepcopy(instance), pickle.loads(pickle.dumps(instance))):
        assert each == Instance(gain=GAIN) != Instance(gain=gain)
        with pytest.raises(ValueError, match="read-only"):
            each.cycles[0] = 1
        with pytest.raises(AttributeError):
            each.kappa = 1


def test_an_instance_saves_and_loads_whole(tmp_path):
    instance = Scenario.load("mixed", interference=False).sample(1)
    instance.save(tmp_path / "one.npz")
    loaded = Instance.load(tmp_path / "one.npz")
    assert loaded == instance
    assert evaluate(loaded, np.arange(36)).overhead == evaluate(instance, np.arange(36)).overhead


def test_damaged_pickled_and_newer_files_are_refused(tmp_path):
    path = tmp_path / "one.npz"
    Instance(gain=GAIN).save(path)
    arrays = dict(np.load(path))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="damaged"):
        Instance.load(path)
    np.savez(path, **arrays | {"gain": np.array([object()])})
    with pytest.raises(ValueError, match="never unpickled"):
        Instance.load(path)
    np.savez(path, **arrays | {"format_version": 2})
    with pytest.raises(ValueError, match="format version 2"):
        Instance.load(path)


def test_a_failed_write_leaves_the_good_file(tmp_path, monkeypatch):
    def fail(file, **arrays):
        file.write(b"half")
        raise OSError("the disk is full")

    Instance(gain=GAIN).save(tmp_path / "one.npz")
    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(OSError, match="full"):
        Instance(gain=2 * GAIN).save(tmp_path / "one.npz")
    assert Instance.load(tmp_path / "one.npz") == Instance(gain=GAIN)
    assert [path.name for path in tmp_path.iterdir()] == ["one.npz"]
