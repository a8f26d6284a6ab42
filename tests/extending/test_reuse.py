"""No result is reused for an extension that plays otherwise, however it hides the difference."""

import json
import tempfile
from dataclasses import dataclass
from unittest import mock

import gymnasium as gym
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib.externals.loky import get_reusable_executor

import baselines
from baselines.benchmark import Results, Sweep, compare, sweep
from baselines.benchmark._repeat import repeat
from baselines.training import Run, Settings
from mec_env import Extension, Scenario, Terms
from mec_env._model.extension_checksums import checksum_of_class
from mec_env.extensions import Outages
from tests.helpers.results import overheads

POLICIES = ["priced", "priced:act=restless", "jcorams"]
EDITABLE = {"speed": 1.0}


class Drawing(Extension):
    """It draws in `update`, in `terms` and in a rule. A subclass says how fast servers are."""

    rules = ("still", "restless")

    def update(self, world):
        speeds = world.rng.uniform(1e9, 4e9, world.scenario.num_servers)
        world.set(server_hz=self.speed() * speeds)

    def terms(self, world):
        return Terms(after_s=0.05 * world.rng.random())

    def still(self, world):
        return None

    def restless(self, world):
        world.rng.random()


class InSlots(Drawing):
    __slots__ = ("factor",)

    def __init__(self, factor):
        self.factor = factor

    def speed(self):
        return self.factor


class InSecret(Drawing):
    """Its option is where no record looks."""

    def __init__(self, factor):
        self.holder = type("Holder", (), {})()
        self.holder._factor = factor

    def speed(self):
        return self.holder._factor


class InAConstant(Drawing):
    def speed(self):
        return EDITABLE["speed"]


def in_a_class_attribute(factor):
    return type("Slow", (Drawing,), {"factor": factor, "speed": lambda self: self.factor})()


def in_a_closure(factor):
    return type("Slow", (Drawing,), {"speed": lambda self: factor})()


HIDING_PLACES = [InSlots, InSecret, in_a_class_attribute, in_a_closure]


def small(*extensions, **more):
    dynamics = {"duration_s": 1, "arrival_rate_hz": 3, "extensions": extensions}
    return Scenario.load("small", dynamics=dynamics | more)


def fresh(scenario, instances=2):
    return overheads(compare(POLICIES, scenario, instances=instances))


def interrupted(function, *arguments, **options):
    """Do all the work, but stop before the results are saved and the parts are forgotten."""
    with (
        mock.patch.object(Results, "save", side_effect=KeyboardInterrupt),
        mock.patch.object(Sweep, "save", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        function(*arguments, **options)


@pytest.fixture(autouse=True)
def nothing_is_saved(monkeypatch):
    """Drawing the plots would take most of the time."""
    monkeypatch.setattr(Results, "save", lambda *_: None)
    monkeypatch.setattr(Sweep, "save", lambda *_: None)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    make=st.sampled_from(HIDING_PLACES),
    factors=st.permutations([0.2, 0.5, 1.0]),
    others=st.sampled_from([[], [Outages(1, 0.3)]]),
    send_queue=st.booleans(),
)
def test_sweeps_and_resumed_and_repeated_runs_equal_fresh_ones(make, factors, others, send_queue):
    values = [[make(factor), *others] for factor in factors]
    scenarios = [small(*value, send_queue=send_queue) for value in values]
    right = [fresh(scenario) for scenario in scenarios]
    assert right[0] != right[1] != right[2]
    assert all(scores["priced"] == scores["priced:act=restless"] for scores in right)

    def swept(values, **options):
        points = sweep("extensions", values, POLICIES, scenarios[0], instances=2, **options).results
        return [overheads(point) for point in points]

    assert swept(values) == right
    assert swept([scenario.dynamics["extensions"] for scenario in scenarios]) == right
    with tempfile.TemporaryDirectory() as out:
        interrupted(swept, values, out=out)
        assert swept(values[::-1], out=out) == right[::-1]
        interrupted(compare, POLICIES, scenarios[0], instances=2, out=out)
        resumed = compare(POLICIES, scenarios[1], instances=2, out=out)
    assert overheads(resumed) == overheads(repeat(resumed)) == right[1]


@pytest.mark.slow
def test_an_edited_constant_drops_the_parts_and_an_unedited_one_does_not(tmp_path, monkeypatch):
    scenario = small(InAConstant())
    before = fresh(scenario, 30)
    interrupted(compare, POLICIES, scenario, instances=30, out=tmp_path)
    monkeypatch.setitem(EDITABLE, "speed", 0.3)
    after = fresh(scenario, 30)
    interrupted(compare, POLICIES, scenario, instances=25, out=tmp_path)
    interrupted(compare, POLICIES, scenario, instances=30, out=tmp_path)
    monkeypatch.setattr("baselines._parallel.fan_out._run", pytest.fail)  # No part is left to do.
    assert overheads(compare(POLICIES, scenario, instances=30, out=tmp_path)) == after != before


@pytest.mark.slow
def test_an_extension_that_plays_otherwise_in_a_worker_is_played_here(monkeypatch):
    get_reusable_executor().shutdown()
    monkeypatch.setitem(EDITABLE, "speed", 0.3)
    with pytest.warns(UserWarning, match="so it is played here alone"):
        swept = sweep("extensions", [[], [InAConstant()]], "priced", small(), instances=2, jobs=2)
    right = compare("priced", small(InAConstant()), instances=2)
    assert overheads(swept.results[1]) == overheads(right)
    assert (swept.results[1].jcorams_overhead == right.jcorams_overhead).all()


@pytest.mark.parametrize("make", [InSlots, in_a_class_attribute, in_a_closure])
def test_a_caption_tells_such_options_apart(make):
    assert small(make(1.0)) == small(make(1.0)) != small(make(0.5))


def test_a_checksum_is_the_same_in_every_version_of_python():
    """The value was found in Python 3.11, 3.12 and 3.13, whose bytecode for this differs."""

    @dataclass
    class Fee(Extension):
        cost: float = 2.0

        def terms(self, world):
            return Terms(cost=[self.cost * place for place in range(4)])

    assert checksum_of_class(Fee) == "fcd22a6a"


@dataclass(frozen=True)
class DynamicSettings(Settings):
    dynamic = True


@pytest.mark.parametrize("is_of_release_4", [False, True])
def test_a_training_run_is_not_resumed_after_an_edit(is_of_release_4, tmp_path, monkeypatch):
    chosen = DynamicSettings(str(tmp_path), scenario=small(InAConstant()))
    env = gym.make("MEC-HetNet-Dynamic-v0", scenario=chosen.scenario)
    with Run(chosen, 0, "own").saving(baselines.from_agent(lambda seen: 1, env)) as reached:
        reached(5)
    if is_of_release_4:
        saved = json.loads((path := tmp_path / "seed-0/run.json").read_text())
        del saved["rule_overhead"]
        saved["scenario"]["dynamics"]["extensions"][0]["checksum"] = "0123abcd"
        path.write_text(json.dumps(saved | {"format_version": 4}))
    assert Run(chosen, 0, "own").steps_done == 5
    monkeypatch.setitem(EDITABLE, "speed", 0.3)
    for seed in (0, 1):
        with pytest.raises(ValueError, match="holds a run whose extensions played otherwise"):
            Run(chosen, seed, "own")
