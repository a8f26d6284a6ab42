"""Forwarding, the cloud and ordered servers, against worked cases and queueing theory."""

import contextlib
import json

import numpy as np
import pytest
import simpy

from mec_env import Decision, Instance
from tests.helpers.networks import on
from tests.helpers.paths import TESTS
from tests.helpers.sampling import within_sampling_error

CASES = json.loads((TESTS / "cases/model.json").read_text())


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
    count = len(arrivals_s)
    slot_s = 0.004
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


@pytest.mark.slow
def test_two_cores_are_an_m_m_2_queue():
    generator = np.random.default_rng(0)
    load = 0.6
    latency_s = served(
        poisson(15000, 8 * load, generator), generator.exponential(0.25, 15000), np.ones(15000), 2
    )
    within_sampling_error(latency_s, 0.25 / (1 - load**2))


def test_one_core_follows_pollaczek_khinchine():
    generator = np.random.default_rng(1)
    rate_hz = 2.4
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
    generator = np.random.default_rng(cores)
    world = simpy.Environment()
    arrivals_s = poisson(600, 3.6 * cores, generator)
    services_s = generator.exponential(0.25, 600)
    priorities = generator.choice([1.0, 2.0, 5.0], 600)
    expected = np.zeros(600)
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
