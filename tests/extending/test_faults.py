"""A faulty extension gets a quick error that names it, the field and the slot."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces

from baselines.benchmark import compare
from mec_env import DynamicEnv, Extension, SlotsEnv, Terms

SMALL = {"scenario": "small", "duration_s": 1, "arrival_rate_hz": 10}
TASK = {"input_bits": 1e5, "cycles": 1e7}


def faulty(method, deed):
    """It does the deed from slot 2 on."""

    def late(self, world):
        return deed(world) if world.state.time_s > 0.15 else None

    return type("Mine", (Extension,), {method: late})()


def play(extension, **fields):
    env = DynamicEnv(extensions=[extension], **SMALL | fields)
    env.reset(seed=0)
    while not env.step(1)[2]:
        pass


def part(world, **fields):
    return world.add_task(**{"part_of": world.arrived[0]} | TASK | fields)


def for_ever(deed):
    while True:
        deed()


@pytest.mark.parametrize(
    ("method", "deed", "message"),
    [
        ("update", lambda world: 1 / 0, "ZeroDivisionError"),
        ("update", lambda world: world.set(server_hz=[1, 2]), r"server_hz .* \(servers\) = \(3,\)"),
        ("update", lambda world: world.set(server_hz=-1), "server_hz takes .* not -1"),
        ("update", lambda world: world.set(local_hz=0), "local_hz takes .* above 0"),
        ("update", lambda world: world.set(quota=1.5), "quota takes whole"),
        ("update", lambda world: world.set(harvest_w=None), "harvest_w takes .* not nan"),
        ("update", lambda world: world.set(gain_factor=np.nan), r"gain_factor .* nan at \[0, 0\]"),
        ("update", lambda world: world.set(rate_bps=1e6), "interference=False"),
        ("update", lambda world: world.set(server_speed=1), "did you mean 'server_"),
        ("update", lambda world: world.charge(-1), "charge takes"),
        ("update", lambda world: world.state.hosts.hz.fill(0), "read-only"),
        ("update", lambda world: world.state.gain.fill(0), "read-only"),
        ("update", lambda world: world.tasks["cycles"].fill(0), "read-only"),
        ("update", lambda world: setattr(world, "server_hz", 0), "no attribute 'server_hz'"),
        ("update", lambda world: world.add_task(user=6, **TASK), "user takes 0 to 5"),
        ("update", lambda world: world.add_task(**TASK), "user takes"),
        ("update", lambda world: world.add_task(user=0, after=[0], **TASK), "after needs part_of"),
        ("update", lambda world: part(world, part_of=0), "a waiting task .* not row 0"),
        ("update", lambda world: part(world, part_of=part(world)), "a waiting task"),
        ("update", lambda world: part(world, user=0), "its whole's user"),
        ("update", lambda world: part(world, after=[world.arrived[0]]), "cycle"),
        ("update", lambda world: part(world, after=[part(world) + 1]), "cycle"),
        ("update", lambda world: for_ever(lambda: part(world)), "at most 1,000 parts"),
        ("update", lambda w: for_ever(lambda: w.add_task(user=0, **TASK)), "without end"),
        ("terms", lambda world: Terms(cost=np.ones(3)), r"cost .* \(6, 4\), not shape \(3,\)"),
        ("terms", lambda world: Terms(before_s=-1), "before_s takes"),
        ("terms", lambda world: Terms(cycles=np.inf), "cycles takes finite"),
        ("terms", lambda world: {"cost": 1}, "mec_env.Terms or None, not a dict"),
        ("terms", lambda world: world.charge(1), "is for reset and update"),
    ],
)
def test_the_error_names_it(method, deed, message):
    with pytest.raises(ValueError, match=f"extension Mine, {method} in slot 2: .*{message}"):
        play(faulty(method, deed))


@pytest.mark.parametrize(
    ("figures", "message"),
    [(None, "a dict"), ({"overhead": 1}, "is taken"), ({"hits": np.nan}, "hits takes finite")],
)
def test_a_report_that_is_not_figures(figures, message):
    with pytest.raises(ValueError, match=f"extension Mine, report .*{message}"):
        play(faulty("report", lambda world: figures))


def test_a_task_in_every_slot_for_ever():
    with pytest.raises(ValueError, match=r"Mine, update in slot 1011: it adds tasks without end"):
        play(faulty("update", lambda world: world.add_task(user=0, input_bits=1, cycles=1e9)))


def test_servers_cannot_move_under_given_gains():
    with pytest.raises(ValueError, match="server_x_m cannot change gains that are given"):
        play(
            faulty("update", lambda world: world.set(server_x_m=0)),
            gains=np.full((1, 2, 3, 2), 1e-10),
        )


def test_an_episode_does_not_go_on_after_a_fault_but_a_reset_mends_it():
    env = gym.make_vec(
        "MEC-HetNet-Dynamic-v0", 2, extensions=[faulty("update", lambda _: 1 / 0)], **SMALL
    )
    env.reset(seed=0)
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        for _ in range(99):
            env.step([0, 0])
    with pytest.raises(ValueError, match=r"reset, since .* ZeroDivisionError"):
        env.step([0, 0])
    env.reset(seed=0)
    assert env.step([0, 0])[1].shape == (2,)


def test_a_comparison_names_the_policy_and_the_extension():
    with pytest.raises(ValueError, match="policy 'priced': extension Mine"):
        compare("priced", dynamic={"extensions": [faulty("update", lambda _: 1 / 0)]}, instances=1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"observation_space": spaces.Box(0, 1, (2,))}, "needs the method observe"),
        ({"observation_space": spaces.Box(0, 1, (2,)), "observe": lambda *_: [1]}, r"shape \(2,\)"),
        ({"action_space": spaces.Box(0, 1, (2,)), "act": lambda *_: 1}, r"shape \(2,\)"),
        ({"action_space": spaces.Box(0, np.inf, (2,))}, "a bounded Box"),
    ],
)
def test_spaces_that_it_does_not_keep_to(fields, message):
    with pytest.raises(ValueError, match=f"extension Mine.*{message}"):
        SlotsEnv(extensions=[type("Mine", (Extension,), fields)()], **SMALL).reset(seed=0)


@pytest.mark.parametrize("given", [[Extension], [3], "Nothing", [{"chance": 1}]])
def test_what_is_no_extension(given):
    with pytest.raises(ValueError, match="extension"):
        DynamicEnv(extensions=given)
