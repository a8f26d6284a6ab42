"""The dynamic policies."""

import runpy

import gymnasium as gym
import numpy as np
import pytest
import torch

import baselines
from baselines._policies.dynamic.rl import WEIGHTS
from baselines._policies.dynamic.snapshots import snapshot
from baselines.benchmark import compare
from baselines.training._price_network import PriceNetwork
from mec_env import DynamicEnv, Instance, evaluate
from tests.helpers.episodes import SHORT, played
from tests.helpers.paths import TRAIN
from tests.helpers.results import overheads


@pytest.mark.parametrize(
    ("name", "candidates"), [("jcorams", None), ("hjtora", None), ("priced", None), ("rl", 12)]
)
def test_a_policy_scores_what_it_scores_in_the_environment(name, candidates):
    results = compare(name, dynamic=SHORT, instances=3)
    env = gym.make("MEC-HetNet-Dynamic-v0", candidates=candidates, **SHORT)
    policy = baselines.make(name, env)
    expected = [
        played(env, lambda seen: policy.predict(seen)[0], k) for k in results.instance_seeds
    ]
    assert overheads(results)[name] == pytest.approx(expected, rel=1e-12)


def test_the_references_stand_in_their_order():
    names = ["rl", "priced", "jcorams", "greedy", "local"]
    summary = compare(names, dynamic=True, instances=12, seed=7).summary()
    means = [summary[name]["mean_overhead"] for name in names]
    assert means == sorted(means)
    assert means[1] < 0.67 * means[2] < 0.67 * 0.9


def test_a_snapshot_prices_a_link_as_the_uploads_under_way_leave_it():
    gain = [[[1e-10], [1e-11]], [[3e-11], [2e-10]]]
    env = DynamicEnv(num_users=2, num_servers=2, num_subchannels=1, candidates=None)
    tasks = [[0, 0, 1e7, 1e9], [0.1, 1, 2e6, 5e8]]
    env.reset(options={"instance": Instance(gain=gain, quota=3), "tasks": tasks})
    env.step(env.links.tolist().index(1))
    users, left = snapshot(env._batch, 0)
    assert users.tolist() == [1] and (left.input_bits, left.cycles) == (2e6, 5e8)
    assert left.gain.ravel() == pytest.approx(
        [0, 2e-10 / (1 + 0.1 * 1e-11 / left.noise_w)], abs=0, rel=1e-9
    )
    assert left.quota.tolist() == [2, 3] and left.server_hz.tolist() == [2e9, 4e9]
    assert evaluate(left, [2]).overhead < left.local_overhead


def test_a_static_function_decides_only_in_the_slots_of_its_period():
    def nobody(instance):
        return [0] * instance.num_users

    policies = {period: baselines.from_static(nobody, int(period)) for period in "15"}
    settings = SHORT | {"arrival_rate_hz": 0.1, "deadline_s": 99}
    rows = compare(policies | {"local": "local"}, dynamic=settings, instances=1).rows
    assert (rows["1"]["latency_s"] == rows["local"]["latency_s"]).all()
    assert 0 < np.median(rows["5"]["latency_s"] - rows["local"]["latency_s"]) < 0.5


def test_the_compiled_rl_agrees_with_the_network_that_was_trained():
    prices = runpy.run_path(TRAIN / "dynamic_rl.py")["PRICES"]
    columns = DynamicEnv.columns
    with np.load(WEIGHTS) as saved:
        agent = PriceNetwork(
            saved["first"].shape[1], torch.rand(2, len(columns)), 1, columns, prices
        )
        ours = [name for name in agent.state_dict() if "critic" not in name]
        agent.load_state_dict({name: torch.tensor(saved[name]) for name in ours}, strict=False)
    env = gym.make_vec("MEC-HetNet-Dynamic-v0", 4, battery_j=0.5)
    policy, seen = baselines.make("rl", env), env.reset(seed=0)[0]
    for _ in range(300):
        actions = policy.predict(seen)[0]
        log_probs = agent.log_probs(torch.tensor(seen), torch.tensor(env.action_masks()))
        assert (log_probs[range(4), actions] > log_probs.amax(1) - 1e-2).all()
        seen = env.step(actions)[0]


@pytest.mark.parametrize(
    "change", [{"first": None}, {"second": np.zeros((3, 3))}, {"priced": np.full(9, 99)}]
)
def test_weights_that_do_not_fit_are_refused(change, tmp_path):
    with np.load(WEIGHTS) as stored:
        arrays = {key: value for key, value in {**stored, **change}.items() if value is not None}
    np.savez(tmp_path / "weights.npz", **arrays)
    with pytest.raises(ValueError, match="does not hold weights"):
        baselines.make("rl", DynamicEnv(), weights=tmp_path / "weights.npz")
