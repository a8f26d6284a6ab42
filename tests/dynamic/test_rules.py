"""The dynamic world's rules, against worked cases, queueing theory and its invariants."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mec_env import DynamicEnv, Instance, evaluate
from tests.helpers.instances import instances
from tests.helpers.paths import TESTS
from tests.helpers.playing import WORLDS, any_decision
from tests.helpers.sampling import within_sampling_error

CASES = json.loads((TESTS / "cases/dynamic.json").read_text())


def on(instance, tasks=None, seed=0, **fields):
    size = dict(
        zip(("num_users", "num_servers", "num_subchannels"), instance.gain.shape, strict=True)
    )
    env = DynamicEnv(candidates=None, **size, **fields)
    env.reset(seed=seed, options={"instance": instance, "tasks": tasks})
    return env


def finish(env, choose):
    while not (result := env.step(choose()))[2]:
        pass
    return result[4]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_worked_case(case):
    env = on(Instance(**case["instance"]), case["tasks"], **case["settings"])
    for user, link in case["choices"]:
        assert env.user == user
        over = env.step(env.action_space.n - 1 if link < 0 else env.links.tolist().index(link))[2]
    assert over
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(env.tasks[name], expected, rtol=1e-6, err_msg=name)


@given(instances(users=3), st.data())
@settings(max_examples=60)
def test_a_lone_task_costs_what_evaluate_says(instance, data):
    action = np.zeros(instance.num_users, int)
    user = data.draw(st.integers(0, instance.num_users - 1))
    action[user] = data.draw(st.integers(0, instance.gain[0].size))
    row = [0, user, instance.input_bits[user], instance.cycles[user]]
    env = on(instance, [row], deadline_s=1e9, slot_s=1)
    outcome = evaluate(instance, action)
    _, _, over, _, info = env.step(env.links.tolist().index(action[user]))
    assert over
    assert info["overhead"] == pytest.approx(outcome.user_overhead[user], rel=1e-9)
    assert info["latency_s"] == pytest.approx(outcome.latency_s[user], rel=1e-9)
    assert info["energy_j"] == pytest.approx(outcome.energy_j[user], rel=1e-9)


def test_local_queues_agree_with_queueing_theory():
    service_s = 1.0
    load = 0.6
    slot_s = 0.25
    fields = {"slot_s": slot_s, "arrival_rate_hz": load, "duration_s": 8000, "deadline_s": 1e9}
    env = on(Instance(gain=np.ones((4, 1, 1)), local_hz=1e9), **fields)
    finish(env, lambda: 0)
    expected = service_s + load * (service_s - slot_s) / (2 * (1 - load))
    within_sampling_error(env.tasks["latency_s"], expected)


@pytest.mark.parametrize("quota", [1000, 2])
def test_a_shared_server_agrees_with_queueing_theory(quota):
    service_s = 0.25
    load = 0.6
    users = 4
    fields = {"slot_s": 0.002, "arrival_rate_hz": load / service_s / users, "duration_s": 8000}
    instance = Instance(gain=np.full((users, 1, users), 1e-6), quota=quota, input_bits=16)
    env = on(instance, input_bits=16, deadline_s=1e9, **fields)
    finish(env, lambda: 1)
    if quota == 2:
        full = (1 - load) * load**quota / (1 - load ** (quota + 1))
        within_sampling_error(env.tasks["link"] == 0, full)
    else:
        within_sampling_error(env.tasks["latency_s"], service_s / (1 - load))


def wander(fields, seed, choices):
    """Play at random, check every step, and return the environment and its gains by time."""
    env = DynamicEnv(**fields)
    generator = np.random.default_rng(choices)
    env.reset(seed=seed)
    gains = {}
    rewards = []
    info = {}
    while not info:
        now = env.instance
        gains[env.time_s] = now.gain
        assert (now.user_xy_m >= 0).all() and (now.user_xy_m <= env.scenario.area_m).all()
        state = env.state
        hosts = state.hosts
        open_tasks = state.tasks
        held = np.bincount(1 + open_tasks.host, minlength=1 + len(hosts.held))[1:]
        assert (held == hosts.held).all() and (held <= hosts.quota).all()
        assert (state.users.charge_j >= 0).all() and (open_tasks.left_s > -1e-8).all()
        senders = state.sender[state.sender >= 0]
        assert sorted(senders) == sorted(open_tasks.user[open_tasks.stage == 1])
        assert not set(1 + np.flatnonzero(state.sender >= 0)) & set(env.links)
        if env.scenario.dynamics["scheduler"] in ("fcfs", "deadline"):
            running = np.bincount(open_tasks.host[open_tasks.stage == 4], minlength=len(held))
            there = np.bincount(
                open_tasks.host[np.isin(open_tasks.stage, (3, 4))], minlength=len(held)
            )
            assert (running == there.clip(0, env.scenario.dynamics["cores"]))[
                : now.num_servers
            ].all()
        action = any_decision(generator, env) if choices else generator.integers(env.action_space.n)
        seen, reward, _, _, info = env.step(action)
        assert seen in env.observation_space
        rewards.append(reward)
    assert sum(rewards) == pytest.approx(info["credit"] - info["overhead"], abs=1e-9)
    return env, gains, info


@pytest.mark.slow
@given(WORLDS, st.integers(0, 999))
@settings(max_examples=120)
def test_whatever_is_chosen_nothing_is_overdrawn_and_the_world_is_the_same(fields, seed):
    (env, gains, info), (other, other_gains, other_info) = (wander(fields, seed, k) for k in (1, 0))
    tasks = env.tasks
    network = env.instance
    for name in ("arrival_s", "user", "input_bits", "cycles", "deadline_s"):
        np.testing.assert_equal(tasks[name], other.tasks[name])
    for time_s in gains.keys() & other_gains.keys():
        np.testing.assert_equal(gains[time_s], other_gains[time_s])
    assert info["credit"] == other_info["credit"]

    weight = network.time_weight[tasks["user"]]
    first = np.where(tasks["failed"], 10, weight * tasks["latency_s"])
    np.testing.assert_allclose(tasks["overhead"], first + (1 - weight) * tasks["energy_j"])
    paid = env._batch.sims.devices["paid"].sum()  # It grows whenever a task ends.
    assert paid == pytest.approx(tasks["overhead"].sum()) == pytest.approx(info["overhead"])
    assert info["tasks"] == len(weight) and info["failed"] == tasks["failed"].sum()
    assert (tasks["latency_s"] <= tasks["deadline_s"] + 1e-8).all()

    ends_s = tasks["arrival_s"] + tasks["latency_s"]
    shares = tasks["share"]
    cpus = [((tasks["host"] == k) * shares, hz) for k, hz in enumerate(network.server_hz)]
    cpus += [((tasks["user"] == k) * (1 - shares), hz) for k, hz in enumerate(network.local_hz)]
    done = ~tasks["failed"]
    begins = tasks["arrival_s"][done]
    ends = ends_s[done]
    for part, hz in cpus:  # Between any arrival and any end, no CPU does more than it can.
        cycles = (
            (begins >= begins[:, None]) * (part * tasks["cycles"])[done] @ (ends[:, None] <= ends)
        )
        assert (cycles <= hz * (np.maximum(ends - begins[:, None], 0) + 1e-8)).all()
    if "local_hz" not in fields["controls"]:
        kept_j = 5e-27 * (1 - shares) * tasks["cycles"] * network.local_hz[tasks["user"]] ** 2
        sent_j = (tasks["energy_j"] - kept_j)[done]
        assert ((sent_j > 1e-12) == (shares[done] > 0)).all()
        assert (abs(sent_j) <= 0.1 * tasks["latency_s"][done] + 1e-12).all()
    if fields["battery_j"] is not None and not fields["harvest_w"]:
        spent_j = np.bincount(tasks["user"], tasks["energy_j"], network.num_users)
        assert spent_j + env.state.users.charge_j == pytest.approx(fields["battery_j"])
    if fields["battery_j"] is not None:
        spent_j = np.bincount(tasks["user"], tasks["energy_j"])
        assert (spent_j <= fields["battery_j"] + fields["harvest_w"] * env.time_s + 1e-9).all()
    assert other.reset()[0].tolist() == env.reset()[0].tolist()  # The next episode too.


def gains_by_slot(**fields):
    env = DynamicEnv(num_users=1, arrival_rate_hz=10, deadline_s=0.01, **fields)
    env.reset(seed=0)
    seen = [env.instance]
    while not env.step(0)[2]:
        seen.append(env.instance)
    return seen


def test_fading_keeps_a_mean_of_one_and_its_correlation():
    fields = {"speed_mps": 0, "num_subchannels": 40, "shadowing_db": 8, "coherence_s": 0.4}
    mean = gains_by_slot(fading="none", duration_s=1, **fields)[-1].gain
    power = np.array([now.gain / mean for now in gains_by_slot(duration_s=100, **fields)])
    assert power.mean() == pytest.approx(1, abs=0.015)
    assert (power > 3).mean() == pytest.approx(np.exp(-3), rel=0.05)
    for lag in (1, 3):  # Powers correlate as the square of the complex correlation.
        correlation = np.corrcoef(power[lag:].ravel(), power[:-lag].ravel())[0, 1]
        assert correlation == pytest.approx(np.exp(-2 * lag * 0.1 / 0.4), abs=0.01)


def test_users_move_at_their_speed_and_their_gains_follow():
    seen = gains_by_slot(speed_mps=40, fading="none", shadowing_db=8)
    places = np.array([now.user_xy_m[0] for now in seen])
    steps_m = np.linalg.norm(np.diff(places, axis=0), axis=1)
    assert np.median(steps_m) == pytest.approx(4) and steps_m.max() < 4 + 1e-9 and steps_m.min() < 4
    distance_m = np.linalg.norm(places[:, None] - seen[0].server_xy_m, axis=2).clip(1)
    shadowing = np.array([now.gain[0, :, 0] for now in seen]) * distance_m**3.67
    np.testing.assert_allclose(shadowing / shadowing[0], 1, rtol=1e-9)


def test_bursts_keep_the_rate_and_double_it_while_busy():
    env = DynamicEnv(scenario="small", burst_s=5, duration_s=3000)
    env.reset(seed=0)
    assert finish(env, lambda: 0)["tasks"] == pytest.approx(6 * 3000, rel=0.06)
    slots = np.zeros((6, 30_000))
    slots[env.tasks["user"], np.rint(env.tasks["arrival_s"] * 10).astype(int)] = 1
    for lag in (1, 25):
        again = (slots[:, lag:] * slots[:, :-lag]).sum() / slots.sum()
        assert again == pytest.approx(0.1 * (1 + (1 - 2 * 0.1 / 5) ** lag), rel=0.06)


def test_no_queue_overflows_under_any_load():
    env = on(Instance(gain=np.ones((2, 1, 1))), arrival_rate_hz=10, duration_s=200, deadline_s=1e9)
    info = finish(env, lambda: 2 if env.time_s < 300 else 0)
    assert (info["tasks"], info["failed"]) == (4000, 0)
    assert env.tasks["latency_s"].max() == pytest.approx(300 + 2000 * 1.25 - 199.9)
