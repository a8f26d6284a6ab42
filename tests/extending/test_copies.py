"""A ready extension, copied out of the package and renamed, is the same extension."""

import copy
import importlib.util
import inspect
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from baselines.benchmark import compare
from mec_env import DynamicEnv, Scenario, extensions
from tests.helpers.paths import INPUTS

UNEQUAL_TASKS = {
    "label": ["a", "b", "c"],
    "weight": [3, 2, 1],
    "input_bits": [1e6, 2e6, 4e6],
    "cycles": [9e8, 4e8, 1.5e9],
}
CHAIN = {"nodes": [[1e6, 2e8, 0], [0, 4e8, 3e6]], "edges": [[0, 1, 2e6]]}
IN_BYTES = {"file": INPUTS / "bytes.gv", "size": "bytes", "cycles_per_bit": 1000}
IN_FLOPS = {"file": INPUTS / "daggen.gv", "size": "flops"}

# Each case has an extension, its options, and the settings that it needs.
SCORED = [
    ("Download", {"ratio": 0.4, "rate_bps": 9e6, "power_w": 0.2}, {}),
    ("Drones", {"height_m": 20, "memory_s": 3, "weight": 0.01, "induced_power_w": 200}, {}),
    ("FixedRate", {"rate_bps": [1e7, 0, 3e7]}, {"interference": False}),
    ("Outages", {"up_s": 0.5, "down_s": 0.3}, {}),
    ("ServerEnergy", {"kappa": 3e-29, "weight": 0.3}, {}),
    ("ServiceCache", {"room": 1, "fetch_s": 0.4}, {}),
    ("ServiceCache", {"room": 1, "fetch_s": 0.2, "miss": "close", "rule": "lru"}, {}),
    ("WirelessPower", {"power_w": 1e9, "efficiency": 0.7}, {"battery_j": 0.01}),
    ("Workflows", {"parts": 4, "levels": 3, "density": 0.8, "between_bps": 5e6}, {}),
    ("Workflows", {"graphs": [CHAIN, IN_BYTES, IN_FLOPS], "download_bps": 5e6}, {}),
]
NUMBERED_TASKS = UNEQUAL_TASKS | {"label": ["1", "2", "10"]}
WARNED = [
    ("ServiceCache", {}, {"tasks": NUMBERED_TASKS}, "MyCopy's action 1 is the service '10'"),
    ("WirelessPower", {}, {"battery_j": 1}, "MyCopy brings most users under a thousandth"),
    ("Workflows", {"graphs": CHAIN, "parts": 3}, {}, "parts does nothing beside graphs"),
    ("Workflows", {"graphs": CHAIN}, {"input_bits": 1e6}, "input_bits does nothing beside graphs"),
    ("Workflows", {"graphs": IN_FLOPS}, {"cycles": 2e9}, "cycles does nothing beside graphs"),
]


def source_of(name):
    return Path(inspect.getfile(getattr(extensions, name))).read_text(encoding="utf-8")


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """Copy a ready extension's file, rename its class to `MyCopy`, and import that."""

    def copied(name):
        path = tmp_path / "my_copy.py"
        path.write_text(source_of(name).replace(f"class {name}(", "class MyCopy("), "utf-8")
        spec = importlib.util.spec_from_file_location("my_copy", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "my_copy", module)
        spec.loader.exec_module(module)
        return module.MyCopy

    return copied


def figures_of(chosen, settings):
    scenario = Scenario.load("small", tasks=UNEQUAL_TASKS)
    dynamic = {"duration_s": 2, "arrival_rate_hz": 2, "extensions": chosen} | settings
    scenario = DynamicEnv(scenario=scenario, **dynamic).scenario
    figures = dict(compare("nearest", scenario, dynamic=True, instances=2).policies["nearest"])
    del figures["decision_s"]
    return figures


def test_every_ready_extension_has_a_case():
    assert {name for name, _, _ in SCORED} == set(extensions.__all__)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "settings"), SCORED)
def test_a_copy_gives_exactly_the_same_figures(copy_of, name, options, settings):
    original = figures_of([getattr(extensions, name)(**options)], settings)
    np.testing.assert_equal(figures_of([copy_of(name)(**options)], settings), original)
    assert (original["overhead"] != figures_of([], settings)["overhead"]).any()


@pytest.mark.parametrize(("name", "options", "settings", "expected"), WARNED)
def test_a_copy_draws_the_same_warnings(copy_of, name, options, settings, expected):
    def messages(kind):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            DynamicEnv(scenario="small", extensions=[kind(**options)], **settings).reset(seed=0)
        return {str(warning.message).replace(name, "MyCopy") for warning in caught}

    (message,) = messages(copy_of(name))
    assert expected in message
    assert messages(getattr(extensions, name)) == {message}


@pytest.mark.parametrize("name", extensions.__all__)
def test_a_file_reads_no_private_name_but_its_own(name):
    assert re.findall(r"\w*(?<!\bself)\._[a-z]\w*", source_of(name)) == []


@pytest.mark.parametrize("kind", [extensions.Drones, extensions.ServiceCache, extensions.Workflows])
def test_a_subclass_is_not_taken_for_an_old_pickle(kind):
    """Its attributes may have names that ours once had, and a deep copy must keep them."""

    class Mine(kind):
        __slots__ = ("budget",)

    mine = Mine()
    mine.budget = 7
    vars(mine).update(places=1, paths=2, hits=3, names=4, edges=5, hz=6)
    twin = copy.deepcopy(mine)
    assert vars(twin) == vars(mine) and twin.budget == 7
