"""A state's routes, which are worked out on arrays, against the kernels that the simulation asks."""

import numpy as np
import pytest

from mec_env import DynamicEnv, Extension, Terms
from mec_env._cost_model.communication import rate_bps
from mec_env._dynamic import routes as kernels
from mec_env._dynamic.simulation import bits_to, first_task, one_of
from tests.helpers.playing import any_decision


class Detours(Extension):
    def terms(self, world):
        closed, before_s, after_s, share = world.rng.random((4, *world.state.terms.cost.shape))
        return Terms(closed < 0.2, (share - 0.6) * 8e6, before_s=before_s, after_s=after_s)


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
        # Outside compiled code, a kernel is a plain function.
        sim = getattr(one_of, "py_func", one_of)(env._batch.sims, 0)
        user = env.user
        expected = []
        for link in range(1, 1 + sim.plan.holder.size):
            for host in range(len(sim.hosts)):
                if kernels.why_closed(sim, user, link, host) != kernels.OPEN:
                    continue
                bits = bits_to(sim, first_task(sim, user), host)
                rate = rate_bps(sim.network, kernels.full_sinr(sim, user, link))
                upload_s = kernels.upload_s(sim, user, link, bits)
                delays_s = kernels.delays_s(sim, user, link, host, bits)
                expected.append([link, host, rate, upload_s, delays_s])
        routes = env.state.routes()
        found = [routes.link, routes.host, routes.rate_bps, routes.upload_s, routes.travel_s]
        np.testing.assert_allclose(np.transpose(found), np.reshape(expected, (-1, 5)), rtol=1e-12)
        compared += len(expected)
        env.step(any_decision(generator, env))
    assert compared > 50
