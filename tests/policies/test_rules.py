"""A rule from `State` to `Decision`, as a policy."""

import numpy as np
import pytest

import baselines
from baselines.benchmark import Results, compare
from mec_env import WAIT, Decision, DynamicEnv, DynamicVectorEnv
from tests.helpers.playing import finished


class Coin:
    def reseed(self, seed):
        self.generator = np.random.default_rng(seed)

    def __call__(self, state):
        return Decision(self.generator.choice([0, WAIT, *state.routes().link]))


def test_a_rule_is_scored_as_by_hand_wherever_it_runs(tmp_path):
    policies = {"coin": baselines.from_rule(Coin()), "lyapunov": "lyapunov:v=2"}
    where = {"scenario": "small", "dynamic": {"duration_s": 3}, "instances": 3}
    results = compare(policies, out=tmp_path, jobs=2, **where)
    env, coin = DynamicEnv(scenario="small", duration_s=3), Coin()
    for seed, overhead in zip(
        results.instance_seeds, results.policies["coin"]["overhead"], strict=True
    ):
        env.reset(seed=seed)
        coin.reseed(seed % 2**32)
        assert finished(env, coin)["overhead"].mean() == overhead
    assert Results.load(tmp_path).played["lyapunov"]["options"] == {"v": 2}
    with pytest.raises(ValueError, match=r"'mine': expected a mec_env\.Decision, not 0"):
        compare({"mine": baselines.from_rule(lambda state: 0)}, **where)
    with pytest.raises(AttributeError, match="from_rule"):
        compare(lambda state: state.routes(), **where)


@pytest.mark.parametrize("name", ["nearest", "least_loaded", "lyapunov", "priced", "rl", "jcorams"])
def test_a_policy_predicts_in_a_raw_vector_what_it_scores(name):
    results = compare(name, "small", dynamic={"duration_s": 3}, instances=2)
    env = DynamicVectorEnv(2, scenario="small", duration_s=3, raw=True)
    policy, seen = baselines.make(name, env), env.reset(seed=results.instance_seeds)[0]
    scores = {}
    while len(scores) < 2:
        seen, _, over, _, infos = env.step(policy.predict(seen)[0])
        scores = {i: infos["mean_overhead"][i] for i in np.flatnonzero(over)} | scores
    assert [scores[0], scores[1]] == pytest.approx(results.policies[name]["overhead"])
