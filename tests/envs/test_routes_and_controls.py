"""Routes and controls in every form of the environment."""

import itertools

import numpy as np
import pytest

from mec_env import Decision, DynamicEnv, Instance, SlotsEnv
from mec_env.multiagent import parallel_env
from tests.helpers.cells import NEAR, TWO_CELLS
from tests.helpers.networks import on


def test_each_hosts_best_route_comes_before_any_second():
    env = DynamicEnv(scenario="small", candidates=None, backhaul_bps=1e8, cloud_hz=1e10)
    env.reset(seed=0)
    for _ in range(60):
        offered = env.links > 0
        routes = env.state.routes()
        pairs = list(zip(env.links[offered], env.hosts[offered], strict=True))
        assert sorted(pairs) == sorted(zip(routes.link, routes.host, strict=True))
        rounds = [[host for _, host in pairs[:k]].count(host) for k, (_, host) in enumerate(pairs)]
        assert rounds == sorted(rounds)
        env.step(2)


@pytest.mark.parametrize("corner", [*itertools.product([-1, 1], repeat=4)])
def test_no_corner_of_the_box_is_absurd(corner):
    fields = {"controls": "priority,share,local_hz,power_w", "arrival_rate_hz": 0.2}
    env = DynamicEnv(scenario="small", continuous=True, candidates=1, **fields)
    for scores in ([1, 0, 0], [0, 1, 0]):
        _, info = env.reset(seed=3)
        while not info:
            info = env.step([*scores, *corner])[4]
        assert info["mean_overhead"] < (10 if scores[0] else 3)
    assert info["failed"] <= 0.1 * info["tasks"]
    assert (env.tasks["share"].min() < 1) == (corner[0] < 0)


def test_the_controls_work_alike_in_slots_and_for_agents():
    fields = {
        "scenario": "small",
        "continuous": True,
        "controls": "share,power_w",
        "cloud_hz": 1e10,
    }
    slots = SlotsEnv(**fields)
    agents = parallel_env(dynamic=True, raw=True, **fields)
    slots.reset(seed=0)
    agents.reset(seed=0)
    slots.action_space.seed(0)
    while agents.agents:
        slots.step(action := slots.action_space.sample())
        agents.step(dict(zip(agents.agents, action.reshape(6, 8), strict=True)))
    np.testing.assert_equal(slots.tasks, agents.tasks)
    assert slots.tasks["host"].max() == 3 and 0.1 < np.median(slots.tasks["share"]) < 1


def test_agents_contest_the_clouds_seats_by_gain():
    instance = Instance(gain=[[[1e-9], [0]], [[0], [2e-9]]])
    env = on(
        instance,
        [[0, 0, 1e6, 1e9], [0, 1, 1e6, 1e9]],
        lambda **fields: parallel_env(dynamic=True, **fields),
        cloud_hz=1e10,
        cloud_quota=1,
    )
    env.step(Decision([1, 2], 2))
    assert env.tasks["host"].tolist() == [-1, 2]


@pytest.mark.parametrize(
    "fields",
    [{"share": 0}, {"share": 1.1}, {"local_hz": 2e9}, {"power_w": 1}, {"priority": np.inf}],
)
def test_a_control_out_of_range_is_refused(fields):
    env = on(Instance(gain=[[[1e-9]]]), [[0, 0, 1e6, 1e9]], controls=list(fields))
    with pytest.raises(ValueError, match=f"{next(iter(fields))} takes"):
        env.step(Decision(1, **fields))


def test_the_loser_of_a_link_runs_its_whole_task_at_its_own_speed():
    env = parallel_env(dynamic=True, controls="share,local_hz", **TWO_CELLS)
    env.reset(options={"instance": NEAR, "tasks": [[0, user, 3.36e6, 1e9] for user in (0, 1)]})
    env.step(dict.fromkeys(env.agents, Decision(1, share=0.9, local_hz=1e8)))
    assert env.tasks["link"].tolist() == [0, 1]
    assert (env.tasks["failed"][0], env.tasks["latency_s"][0]) == (False, 1.0)
