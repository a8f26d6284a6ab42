"""Forwarding, the cloud, ordered servers, controls, deadlines and classes."""

import contextlib
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import simpy
from hypothesis import given, settings
from playing import WORLDS, finished
from test_dynamic_rules import within_sampling_error

import baselines
from baselines.benchmark import Results, compare, sweep
from mec_env import Decision, DynamicEnv, Instance, Scenario, SlotsEnv
from mec_env.multiagent import parallel_env

CASES = json.loads((Path(__file__).parent / "cases/model.json").read_text())


def on(instance, tasks, kind=DynamicEnv, **fields):
    names = ("num_users", "num_servers", "num_subchannels")
    env = kind(**dict(zip(names, instance.gain.shape, strict=True)), **fields)
    env.reset(seed=0, options={"instance": instance, "tasks": tasks})
    return env


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_worked_case(case):
    env = on(Instance(**case["instance"]), case["tasks"], **case["settings"])
    for user, fields in case["decisions"]:
        assert env.user == user
        over = env.step(Decision(**fields))[2]
    assert over
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(env.tasks[name], expected, rtol=1e-5, err_msg=name)


def served(arrivals_s, services_s, priorities, cores=1):
    """The tasks of one first-come server, behind uploads that take no time."""
    count, slot_s = len(arrivals_s), 0.004
    rows = np.column_stack(
        [arrivals_s, np.arange(count) % 4, np.full(count, 1e-6), services_s * 1e9]
    )
    instance = Instance(gain=np.full((4, 1, 4), 1e-6), quota=9999, server_hz=cores * 1e9)
    fields = {"scheduler": "fcfs", "cores": cores, "controls": ["priority"], "slot_s": slot_s}
    env = on(instance, rows, deadline_s=1e6, raw=True, shaping=False, **fields)
    for user, priority in zip(rows[:, 1], priorities, strict=True):
        env.step(Decision(1 + int(user), priority=priority))
    return env.tasks["latency_s"]


def poisson(count, rate_hz, generator):
    """On the slots' grid, and one to a slot."""
    return np.cumsum(generator.geometric(rate_hz * 0.004, count)) * 0.004


def test_two_cores_are_an_m_m_2_queue():
    generator, load = np.random.default_rng(0), 0.6
    latency_s = served(
        poisson(15000, 8 * load, generator), generator.exponential(0.25, 15000), np.ones(15000), 2
    )
    within_sampling_error(latency_s, 0.25 / (1 - load**2))


def test_one_core_follows_pollaczek_khinchine():
    generator, rate_hz = np.random.default_rng(1), 2.4
    latency_s = served(
        poisson(15000, rate_hz, generator), generator.choice([0.05, 0.45], 15000), np.ones(15000)
    )
    within_sampling_error(latency_s, 0.25 + rate_hz * (0.05**2 + 0.45**2) / 2 / (2 * (1 - 0.6)))


def test_two_priorities_are_a_preemptive_m_m_1_queue():
    generator = np.random.default_rng(2)
    priorities = generator.choice([1.0, 2.0], 25000)
    latency_s = served(
        poisson(25000, 2.4, generator), generator.exponential(0.25, 25000), priorities
    )
    within_sampling_error(latency_s[priorities == 2], 0.25 / (1 - 0.3))
    within_sampling_error(latency_s[priorities == 1], 0.25 / (1 - 0.3) / (1 - 0.6))


@pytest.mark.parametrize("cores", [1, 3])
def test_simpy_ends_each_task_at_the_same_time(cores):
    generator, world = np.random.default_rng(cores), simpy.Environment()
    arrivals_s, services_s = poisson(600, 3.6 * cores, generator), generator.exponential(0.25, 600)
    priorities, expected = generator.choice([1.0, 2.0, 5.0], 600), np.zeros(600)
    server = simpy.PreemptiveResource(world, cores)

    def task(row, left_s):
        yield world.timeout(arrivals_s[row])
        while left_s > 0:
            with server.request(priority=(-priorities[row], row)) as request:
                yield request
                began_s = world.now
                with contextlib.suppress(simpy.Interrupt):
                    yield world.timeout(left_s)
                    began_s = -np.inf
                left_s -= world.now - began_s
        expected[row] = world.now - arrivals_s[row]

    for row in range(600):
        world.process(task(row, services_s[row]))
    world.run()
    np.testing.assert_allclose(
        served(arrivals_s, services_s, priorities, cores), expected, atol=1e-8
    )


def overhead(name, **fields):
    return compare(name, dynamic=fields | {"duration_s": 15}, instances=8, seed=7).summary()[name]


@pytest.mark.parametrize("name", ["priced", "jcorams"])
@pytest.mark.parametrize(
    "fields", [{"cloud_hz": 1e10, "cloud_s": 0.1}, {"controls": "share,local_hz"}]
)
def test_the_references_gain_from_a_feature(name, fields):
    assert overhead(name, **fields)["mean_overhead"] < 0.95 * overhead(name)["mean_overhead"]


def test_jcorams_gains_from_a_backhaul_too():
    with_it, without = overhead("jcorams", backhaul_bps=4e8), overhead("jcorams")
    assert with_it["mean_overhead"] < 0.97 * without["mean_overhead"]


def test_users_who_weigh_energy_alone_still_meet_their_deadlines():
    assert overhead("priced", time_weight=0, controls="power_w,local_hz")["share_failed"] < 0.05


@given(WORLDS)
@settings(max_examples=25)
def test_a_policys_decisions_are_allowed_and_are_those_that_it_is_scored_by(fields):
    env = DynamicEnv(candidates=None, **fields | {"arrival_rate_hz": 3})
    for name in ("priced", "jcorams", "lyapunov"):
        results, policy = compare(name, env, instances=1), baselines.make(name, env)
        env.reset(seed=results.instance_seeds[0])
        tasks = finished(env, lambda state, policy=policy: policy.predict(None)[0])
        np.testing.assert_allclose(tasks["overhead"], results.rows[name]["overhead"])


def test_each_hosts_best_route_comes_before_any_second():
    env = DynamicEnv(scenario="small", candidates=None, backhaul_bps=1e8, cloud_hz=1e10)
    env.reset(seed=0)
    for _ in range(60):
        offered, routes = env.links > 0, env.state.routes()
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
    slots, agents = SlotsEnv(**fields), parallel_env(dynamic=True, raw=True, **fields)
    slots.reset(seed=0), agents.reset(seed=0), slots.action_space.seed(0)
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


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"backhaul_s": 0.1}, "backhaul_s does nothing without backhaul_bps"),
        ({"cloud_quota": 3}, "cloud_quota does nothing without cloud_hz"),
        ({"backhaul_bps": 1e8, "num_servers": 1}, "does nothing with one server"),
        ({"deadline_s": 2, "tasks": {"bits": [1e6], "cycles": [1e9], "deadline_s": [1]}}, "beside"),
        ({"cores": 2}, "cores needs scheduler"),
        ({"scheduler": "fifo"}, "did you mean 'fcfs'"),
        ({"controls": ["power"]}, "did you mean 'power_w'"),
        ({"controls": ["power_w"], "continuous": True, "power": True}, "choose one"),
    ],
)
def test_an_idle_or_conflicting_setting_is_named(fields, message):
    with pytest.raises((ValueError, UserWarning), match=message):
        DynamicEnv(**fields)


def test_classes_and_tiers_reach_files_and_tables(tmp_path):
    path = tmp_path / "classes.csv"
    path.write_text(
        "label,weight,input_bits,cycles,deadline_s\nlive video,3,1e6,2e8,1\n=bulk,1,4e6,2e9,9\n"
    )
    dynamics = {"cloud_hz": 1e10, "controls": ["share"], "scheduler": "deadline"}
    scenario = Scenario.load("small", tasks=path, dynamics=dynamics)
    scenario.save(tmp_path / "mine.toml")
    assert Scenario.load(tmp_path / "mine.toml") == scenario
    compare("priced", scenario, dynamic=True, instances=6, out=tmp_path)
    results = Results.load(tmp_path)
    rows, summary = results.rows["priced"], results.summary()["priced"]
    is_video = rows["label"] == "live video"
    assert is_video.mean() == pytest.approx(0.75, abs=0.04)
    assert (rows["deadline_s"] == np.where(is_video, 1, 9)).all()
    assert summary["classes"]["=bulk"]["mean_overhead"] == pytest.approx(
        rows["overhead"][~is_video].mean(), rel=0.05
    )
    in_cloud = np.average(rows["share"] * (rows["host"] == 3), weights=rows["cycles"])
    assert 0.1 < summary["work_cloud"] == pytest.approx(in_cloud, abs=0.03)
    assert sum(summary[f"work_{k}"] for k in ("local", "edge", "cloud")) == pytest.approx(1)
    assert "priced: live video" in str(results) and "share of work" in str(results)
    assert ",'=bulk," in (tmp_path / "tasks.csv").read_text()
    swept = sweep(
        "controls", [None, ["share"]], "priced", scenario, dynamic=True, instances=6, out=tmp_path
    )
    assert swept.results[1].summary()["priced"]["mean_overhead"] == summary["mean_overhead"]


def test_text_shows_the_cloud_travel_and_queues():
    rows = [[0, user, 1e4, 4e9] for user in range(3)] + [[0.1, 0, 1, 1]]
    env = on(
        Instance(gain=np.full((3, 1, 3), 1e-9)),
        rows,
        render_mode="ansi",
        scheduler="fcfs",
        cloud_hz=1e10,
        cloud_quota=2,
    )
    for user in range(3):
        env.step(Decision(1 + user, user // 2))
    assert env.render().splitlines()[-3:] == [
        "cloud: 1/2",
        "queued at servers (tasks): 0 (1)",
        "travelling: 0 to cloud",
    ]
