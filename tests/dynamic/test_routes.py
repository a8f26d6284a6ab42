"""A state's routes, which are worked out on arrays, against the simulation's kernels."""

from unittest import mock

import numpy as np
import pytest

from mec_env import DynamicEnv, Extension, Terms
from mec_env._cost_model.communication import rate_bps
from mec_env._cost_model.network import Plan
from mec_env._dynamic import routes as kernels
from mec_env._dynamic.simulation import Simulation, bits_to, first_task
from mec_env._model.sampling import copy_of
from tests.helpers.playing import any_decision


class Detours(Extension):
    def terms(self, world):
        closed, before_s, after_s, share = world.rng.random((4, *world.state.terms.cost.shape))
        return Terms(closed < 0.2, (share - 0.6) * 8e6, before_s=before_s, after_s=after_s)


def simulation_of(env):
    """What `one_of` gives compiled code. Outside compiled code, a kernel is a plain function."""
    network, plan, *others = env._batch.sims
    plan = Plan(*(array[0] for array in plan))
    return Simulation(copy_of(network, 0), plan, *(array[0] for array in others))


def routes_by_kernels(sim, user):
    rows = []
    for link in range(1, 1 + sim.plan.holder.size):
        for host in range(len(sim.hosts)):
            if kernels.why_closed(sim, user, link, host) != kernels.OPEN:
                continue
            bits = bits_to(sim, first_task(sim, user), host)
            full_bps = rate_bps(sim.network, kernels.full_sinr(sim, user, link))
            upload_s = kernels.upload_s(sim, user, link, bits)
            delays_s = kernels.delays_s(sim, user, link, host, bits)
            rows.append([link, host, full_bps, upload_s, delays_s])
    return np.reshape(rows, (-1, 5))


WIDER = {"cloud_hz": 8e9, "cloud_quota": 1, "backhaul_bps": 2e7, "backhaul_s": 0.01}


@pytest.mark.parametrize(
    "settings",
    [{}, WIDER, {"send_queue": True}, WIDER | {"send_queue": True, "extensions": [Detours()]}],
    ids=["plain", "forwarding", "queue", "everything"],
)
def test_a_states_routes_are_the_kernels(settings):
    env = DynamicEnv(scenario="small", arrival_rate_hz=3, **settings)
    env.reset(seed=0)
    generator = np.random.default_rng(0)
    compared = 0
    for _ in range(25):
        # Only compiled code can call `flat`. No entry may be compiled while it is replaced.
        with mock.patch.object(kernels, "flat", np.ravel):
            expected = routes_by_kernels(simulation_of(env), env.user)
        routes = env.state.routes()
        found = [routes.link, routes.host, routes.rate_bps, routes.upload_s, routes.travel_s]
        np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-12)
        compared += len(expected)
        env.step(any_decision(generator, env))
    assert compared > 50
