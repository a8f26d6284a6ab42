"""A queue for sending, against queueing theory and SimPy; and late local work, by hand."""

import numpy as np
import pytest
import simpy

from mec_env import WAIT, Decision, Extension, Instance
from tests.helpers.cells import near
from tests.helpers.networks import on
from tests.helpers.sampling import within_sampling_error

SLOT_S = 0.02
RATE_BPS = 1e7


class Fixed(Extension):
    def reset(self, world):
        world.set(rate_bps=RATE_BPS)


def latencies(arrivals_s, users, bits):
    """Over one link, to a server that takes no time."""
    instance = Instance(gain=np.ones((users.max() + 1, 1, 1)), quota=9999, interference=False)
    rows = np.column_stack([arrivals_s, users, bits, np.full(len(bits), 1e-6)])
    fields = {"send_queue": True, "extensions": [Fixed()], "slot_s": SLOT_S, "deadline_s": 1e6}
    env = on(instance, rows, raw=True, shaping=False, **fields)
    for _ in rows:
        env.step(Decision(1))
    return env.tasks["latency_s"]


@pytest.mark.slow
def test_it_is_an_m_d_1_queue():
    """A Poisson arrival first waits half a slot to be asked about."""
    arrivals_s = np.cumsum(np.random.default_rng(0).exponential(0.2 / 0.6, 8000))
    latency_s = latencies(arrivals_s, np.zeros(8000, int), np.full(8000, 0.2 * RATE_BPS))
    within_sampling_error(latency_s, SLOT_S / 2 + 0.2 + 0.6 * 0.2 / (2 * (1 - 0.6)))


@pytest.mark.parametrize("users", [1, 3])
def test_simpy_ends_each_upload_at_the_same_time(users):
    generator = np.random.default_rng(users)
    world = simpy.Environment()
    arrivals_s = np.cumsum(generator.geometric(0.1, 400)) * SLOT_S
    bits = generator.exponential(0.17 * RATE_BPS, 400)
    expected = np.zeros(400)
    link = simpy.Resource(world)

    def task(row):
        yield world.timeout(arrivals_s[row])
        with link.request() as request:
            yield request
            yield world.timeout(bits[row] / RATE_BPS)
        expected[row] = world.now - arrivals_s[row]

    for row in range(400):
        world.process(task(row))
    world.run()
    measured = latencies(arrivals_s, generator.integers(users, size=400), bits)
    np.testing.assert_allclose(measured, expected, atol=1e-8)
    assert expected.max() > 10 * bits.mean() / RATE_BPS


def test_whoever_waits_is_not_asked_again_in_that_slot():
    env = near([0, 0], [0, 0], [0, 1], [0, 1], send_queue=True)
    asked = []
    for link in (0, WAIT, 0, 0, 0):
        asked.append((env.time_s, env.user))
        env.step(Decision(link))
    assert asked == [(0, 0), (0, 1), (0, 0), (0.1, 1), (0.1, 1)]


def test_late_local_work_pays_for_the_cycles_that_it_did():
    env = near([0, 0], refuse_late=False, deadline_s=0.4)
    info = env.step(Decision(0))[4]
    assert (info["failed"], info["latency_s"]) == (1, pytest.approx(0.4))
    assert info["energy_j"] == pytest.approx(5e-27 * 0.4e9 * 1e9**2)
