"""The references use forwarding, the cloud and the controls."""

import numpy as np
import pytest
from hypothesis import given, settings

import baselines
from baselines.benchmark import compare
from mec_env import DynamicEnv
from tests.helpers.playing import WORLDS, finished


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


@pytest.mark.slow
@given(WORLDS)
@settings(max_examples=25)
def test_a_policys_decisions_are_allowed_and_are_those_that_it_is_scored_by(fields):
    env = DynamicEnv(candidates=None, **fields | {"arrival_rate_hz": 3})
    for name in ("priced", "jcorams", "lyapunov"):
        results, policy = compare(name, env, instances=1), baselines.make(name, env)
        env.reset(seed=results.instance_seeds[0])
        tasks = finished(env, lambda state, policy=policy: policy.predict(None)[0])
        np.testing.assert_allclose(tasks["overhead"], results.rows[name]["overhead"])
