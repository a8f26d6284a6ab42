"""The plain reward and the reward wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

from mec_env import ConstraintCost, DynamicEnv, VectorReward
from tests.helpers.cells import SEEDS
from tests.helpers.playing import WORLDS, any_decision


@pytest.mark.slow
@given(WORLDS, SEEDS)
@settings(max_examples=40)
def test_plain_rewards_are_what_accrues_and_add_up_to_minus_the_overhead(fields, seed):
    env = DynamicEnv(shaping=False, **fields)
    generator = np.random.default_rng(seed)
    for _ in range(2):
        env.reset(seed=seed)
        total = 0
        info = {}
        while not info:
            _, reward, _, _, info = env.step(any_decision(generator, env))
            total += reward
            assert total == pytest.approx(-env.state.accrued.overhead.sum(), abs=1e-9)
        assert total == pytest.approx(-info["overhead"], abs=1e-9) and info["credit"] == 0
        for name, accrued in env.state.accrued._asdict().items():
            assert accrued == pytest.approx(
                np.bincount(env.tasks["user"], env.tasks[name], len(accrued))
            )


@pytest.mark.parametrize("name", ["Dynamic", "Slots"])
def test_the_reward_wrappers_add_up_to_the_totals(name):
    from mo_gymnasium.wrappers import LinearReward

    plain = gym.make(f"MEC-HetNet-{name}-v0", scenario="small", deadline_s=1.1, duration_s=9)
    env = LinearReward(VectorReward(ConstraintCost(plain)), np.array([0.5, 0.5, 0]))
    env.action_space.seed(0)
    for seed in (0, 1):
        env.reset(seed=seed)
        steps = [env.step(env.action_space.sample())]
        while not steps[-1][2]:
            steps.append(env.step(env.action_space.sample()))
        infos = [step[4] for step in steps]
        totals = [infos[-1][key] for key in ("latency_s", "energy_j", "failed")]
        assert all(info["vector_reward"] in plain.unwrapped.reward_space for info in infos)
        assert -sum(info["vector_reward"] for info in infos) == pytest.approx(totals, 1e-5)
        assert -sum(step[1] for step in steps) == pytest.approx(sum(totals[:2]) / 2, 1e-5)
        assert sum(info["cost"] for info in infos) == totals[2] > 0
